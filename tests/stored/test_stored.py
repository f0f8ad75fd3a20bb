"""What users stored with a released version still opens, whole. `make.sh` says how these files were made."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from robustam_cli.hmm.io.accumulator import read_accumulator
from robustam_cli.model.directory import load_model

STORED = Path(__file__).parent / "version-1"
SAMPLES = Path(__file__).parents[2] / "data_samples"
MODEL = ["-H", STORED / "model"]


@pytest.fixture(scope="module")
def data(robustam, tmp_path_factory):
    """The options for the speech that the files were made from."""
    folder = tmp_path_factory.mktemp("stored")
    robustam("prepare", SAMPLES / "test", "-o", folder)
    robustam("feats", "-C", STORED / "model" / "config", "--data", folder)
    return ["--data", folder, "--dict", STORED / "dict"]


@pytest.fixture
def likelihood(robustam, data, tmp_path):
    return lambda *options: robustam("align", *options, *data, "-o", tmp_path / "mlf")["loglike_per_frame"]


def test_a_model_keeps_its_trees_and_priors():
    model = load_model([STORED / "model"])
    assert (model.hmms.states, len(model.forest.trees)) == (16, 9)
    assert len(model.priors.parents) == model.hmms.states - 3
    assert model.priors.gaussian_weight == 10


def test_a_curve_of_sizes_keeps_both_sides_of_its_choice(robustam):
    found = robustam("inspect", STORED / "sizing")
    assert (found["smallest"], found["chosen"], found["largest"]) == (12, 16, 21)


def test_an_accumulator_holds_what_a_new_pass_finds(robustam, data, tmp_path):
    robustam("align-stats", *MODEL, *data, "-o", tmp_path / "new.acc")
    hmms = load_model([STORED / "model"]).hmms
    old, new = (
        read_accumulator(path, hmms).statistics for path in (STORED / "test.acc", tmp_path / "new.acc")
    )
    assert (old.tally.utterances, old.tally.frames) == (new.tally.utterances, new.tally.frames)
    np.testing.assert_allclose(old.squares, new.squares, rtol=1e-2)


def as_released(per_frame):
    return pytest.approx(per_frame, abs=2e-4)


def test_transforms_and_a_gaussian_tree_adapt_as_they_did(robustam, data, likelihood, tmp_path):
    robustam("smap-adapt", *MODEL, *data, "--tree", STORED / "gaussians.tree", "-o", tmp_path / "adapted")
    assert likelihood(*MODEL) == as_released(-6.20705)
    assert likelihood("-H", tmp_path / "adapted") == as_released(-6.16409)
    assert likelihood(*MODEL, "--transforms", STORED / "transforms") == as_released(-6.11418)


def test_the_canonical_model_is_used_as_it_was(likelihood):
    assert likelihood(*MODEL, "--adapt", "cmllr") == as_released(-6.03598)


def test_weights_and_an_interpolated_model_keep_their_sources(robustam, data, tmp_path):
    assert robustam("inspect", STORED / "weights")["sources"] == 2
    call = [
        "decode",
        "-H",
        STORED / "interpolated",
        *data,
        "--adapt",
        "interpolation",
        "-o",
        tmp_path / "rec",
    ]
    assert robustam(*call)["utterances"] == 63


def test_a_grown_model_grows_on(robustam, data, tmp_path):
    before = load_model([STORED / "grown"])
    robustam("fa-grow", "-H", STORED / "grown", *data, "-o", tmp_path / "grown")
    after = load_model([tmp_path / "grown"])
    assert after.growth.epochs == before.growth.epochs + 1
    assert after.growth.occupancy.sum() == pytest.approx(before.growth.occupancy.sum() + 16607, rel=0.01)


def test_a_stream_resumes(robustam, data, tmp_path):
    state = shutil.copy(STORED / "stream.state", tmp_path)
    (tmp_path / "one.scp").write_text(f"{min(SAMPLES.glob('test/*/*.ogg'))}\n")
    stream = ["-S", tmp_path / "one.scp", "--state", state, "-o", tmp_path / "rec"]
    assert robustam.run("online-adapt", *MODEL, *data[2:], *stream).exit_code == 0
    assert robustam("inspect", state)["utterances"] == 6


def test_a_tuning_is_still_found_for_its_model_and_grammar(robustam, data, tmp_path):
    assert robustam("inspect", STORED / "tuning")["grammars"] == ["lm.bin"]
    search = "--lm", STORED / "lm.arpa.gz", "--tuning", STORED / "tuning"
    result = robustam.run("decode", *MODEL, *data, *search, "-o", tmp_path / "rec")
    assert "gives --lm-scale 7.5 --word-penalty 7.5" in result.stderr
