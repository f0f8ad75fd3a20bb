import subprocess
import sys

import pytest

from robustam_cli.adaptation.registry import METHODS
from robustam_cli.criteria.registry import CRITERIA


@pytest.mark.parametrize("registry", [CRITERIA, METHODS])
def test_each_class_is_registered_under_its_own_name(registry):
    assert [each.name for each in registry.values()] == list(registry)


def test_help_lists_the_registered_names_without_numpy():
    for command, names in (("train", "ml|mdl|bic|aic|pic|cv"), ("adapt", "smap|smaplr|auto")):
        call = [sys.executable, "-X", "importtime", "-m", "robustam_cli", command, "--help"]
        result = subprocess.run(call, check=True, capture_output=True, text=True)
        assert names in result.stdout
        assert "numpy" not in result.stderr.split()
