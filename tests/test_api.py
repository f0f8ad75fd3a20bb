from pathlib import Path

import numpy as np
import pytest

from robustam_cli import api

SAMPLES = Path(__file__).parent.parent / "data_samples"


def test_a_command_returns_its_figures_and_prints_nothing(tmp_path, capsys):
    figures = api.run("prepare", SAMPLES / "test", "-o", tmp_path)
    assert figures["utterances"] == len(list((SAMPLES / "test").glob("*/*.txt")))
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(("call", "words"), [(["inspect", "absent"], "no such file"), (["decod"], "decode")])
def test_a_failure_is_an_input_error(call, words):
    with pytest.raises(api.InputError, match=words):
        api.run(*call)


def test_features_are_read_as_hcopy_wrote_them(shared):
    folder = shared / "htk-reference" / "features"
    ours = api.read_features(folder / "16k.wav", folder / "mfcc_0_d_a.conf")
    np.testing.assert_allclose(ours, api.read_features(folder / "mfcc_0_d_a.htk"), atol=2e-3)
