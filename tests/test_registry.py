import subprocess
import sys

from robustam_cli.selection.registry import CRITERIA


def test_each_criterion_is_registered_under_its_own_name():
    assert [criterion.name for criterion in CRITERIA.values()] == list(CRITERIA)


def test_help_lists_the_registered_names_without_numpy():
    for command, names in (("train", "ml|mdl|bic|aic|pic|cv"), ("adapt", "smap|smaplr|auto")):
        call = [sys.executable, "-X", "importtime", "-m", "robustam_cli", command, "--help"]
        result = subprocess.run(call, check=True, capture_output=True, text=True)
        assert names in result.stdout
        assert "numpy" not in result.stderr.split()
