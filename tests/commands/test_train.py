import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from robustam_cli.base.lock import exclusive
from robustam_cli.model.directory import load_model

SAMPLES = Path(__file__).parents[2] / "data_samples"
MODEL_FILES = ("macros", "hmmdefs", "hmmlist", "config", "trees", "priors", "stats")


@pytest.fixture(scope="module")
def twenty(robustam, tmp_path_factory):
    """A data directory of twenty recordings, by four voices."""
    root = tmp_path_factory.mktemp("twenty")
    for voice in sorted((SAMPLES / "train").iterdir())[:4]:
        (root / "corpus" / voice.name).mkdir(parents=True)
        for file in sorted(voice.iterdir())[:10]:
            shutil.copy(file, root / "corpus" / voice.name)
    assert robustam("prepare", root / "corpus", "-o", root / "data")["utterances"] == 20
    return root / "data"


@pytest.fixture(scope="module")
def call(twenty):
    return ["train", "--data", twenty, "--dict", SAMPLES / "dict"]


@pytest.fixture(scope="module")
def finished(robustam, call, tmp_path_factory):
    model = tmp_path_factory.mktemp("finished") / "model"
    robustam(*call, "-j", 1, "-o", model)
    return model


def contents(model):
    return {name: (model / name).read_bytes() for name in MODEL_FILES}


def redone(result):
    """The stages that a run trained."""
    assert result.exit_code == 0, result.output
    lines = [line.split() for line in result.stderr.splitlines() if line.startswith("Stage ")]
    return [words[1][3:] for words in lines if len(words) == 2]


@pytest.mark.parametrize("criterion", ["ml", "mdl", "aic", "pic", "cv"])
def test_twenty_utterances_train_a_finite_model(robustam, call, tmp_path, criterion):
    figures = robustam(*call, "--criterion", criterion, "-o", tmp_path / "model")
    hmms = load_model([tmp_path / "model"]).hmms
    assert figures["utterances"] == 20
    assert (figures["states"], figures["gaussians"]) == (hmms.states, hmms.gaussians)
    assert np.isfinite(hmms.means).all()
    assert (hmms.variances >= hmms.variance_floor).all()
    assert figures["loglike_per_frame"] > figures["stages"][0]["loglike_per_frame"] + 5


def test_a_phone_with_no_data_is_named_once_and_still_has_a_model(robustam, twenty, tmp_path):
    dictionary = tmp_path / "dict"
    dictionary.write_text((SAMPLES / "dict").read_text() + "LOCH l aa xx\n")
    result = robustam.run("train", "--data", twenty, "--dict", dictionary, "-o", tmp_path / "model")
    warnings = [line for line in result.stderr.splitlines() if line.startswith("Warning: no data for")]
    assert len(warnings) == 1
    assert " xx" in warnings[0]
    assert "aa-xx" in load_model([tmp_path / "model"]).hmms.logical


def test_threads_do_not_change_the_model(robustam, call, finished, tmp_path):
    robustam(*call, "-j", 3, "-o", tmp_path / "model")
    assert contents(tmp_path / "model") == contents(finished)


@pytest.mark.parametrize("moment", ["data/feats", "02-mono", "04-tied/stage.json", "06-pruned"])
def test_a_killed_run_resumes_to_the_same_model(robustam, call, finished, tmp_path, moment):
    model = tmp_path / "model"
    command = [sys.executable, "-m", "robustam_cli", *map(str, call), "-q", "-o", model]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while not (model / "stages" / moment).exists():
            assert process.poll() is None or (model / "stages" / moment).exists()
            time.sleep(0.001)
        process.kill()
    robustam(*call, "-o", model)
    assert contents(model) == contents(finished)


def test_only_the_stages_whose_inputs_changed_run_again(robustam, call, finished, tmp_path):
    model = tmp_path / "model"
    everything = redone(robustam.run(*call, "-o", model))
    assert everything == ["flat", "mono", "silence", "tied", "grown", "pruned"]
    assert redone(robustam.run(*call, "-o", model)) == []
    assert (
        redone(robustam.run(*call, "--questions", SAMPLES / "questions.hed", "-o", model)) == everything[3:]
    )

    dictionary = tmp_path / "dict"
    dictionary.write_text((SAMPLES / "dict").read_text() + "ZERO z iy r ow\nOH ow\n")
    assert redone(robustam.run(*call[:3], "--dict", dictionary, "-o", model)) == everything


def test_a_damaged_stage_is_trained_again(robustam, call, finished, tmp_path):
    model = tmp_path / "model"
    robustam(*call, "-o", model)
    (model / "stages" / "05-grown" / "hmmdefs").write_bytes(b"~h")
    assert redone(robustam.run(*call, "-o", model)) == ["grown"]
    assert contents(model) == contents(finished)


def test_each_stage_keeps_its_model_and_figures(finished):
    stages = sorted((finished / "stages").glob("0*"))
    assert len(stages) == 6
    for stage in stages:
        assert (
            json.loads((stage / "stage.json").read_text())["gaussians"] == load_model([stage]).hmms.gaussians
        )


def test_an_unknown_word_stops_the_run_before_it_makes_anything(robustam, twenty, tmp_path):
    word = (twenty / "words.mlf").read_text().splitlines()[2]
    entries = (SAMPLES / "dict").read_text().splitlines()
    (tmp_path / "dict").write_text("\n".join(line for line in entries if line.split()[0] != word))
    message = robustam.fails("train", "--data", twenty, "--dict", tmp_path / "dict", "-o", tmp_path / "model")
    assert f'words.mlf:3: "{word}"' in message
    assert not (tmp_path / "model").exists()


def test_two_runs_cannot_share_an_output(robustam, call, tmp_path):
    with exclusive(tmp_path / "model" / "stages"):
        assert "another run is working here" in robustam.fails(*call, "-o", tmp_path / "model")


def test_differences_follow_the_model_and_not_the_data(robustam, twenty, tmp_path):
    """The default features have wider windows than HTK's, which a model made without them must not get."""
    (tmp_path / "htk.conf").write_text("TARGETKIND = MFCC_0_D_A_Z\n")
    robustam("prepare", twenty, "-o", tmp_path / "data")
    robustam("feats", "--data", tmp_path / "data")
    script = ["-S", tmp_path / "data/feats.scp", "-C", tmp_path / "htk.conf"]
    words = ["--dict", SAMPLES / "dict"]
    robustam("init", *script, *words, "-o", tmp_path / "flat")
    gather = ["align-stats", "-H", tmp_path / "flat", *words, "-o", tmp_path / "x.acc"]
    by_script = robustam(*gather, *script, "-I", tmp_path / "data/words.mlf")
    assert robustam(*gather, "--data", tmp_path / "data") == by_script


def test_a_script_of_some_of_a_directorys_features_still_gets_their_differences(robustam, twenty, tmp_path):
    data = shutil.copytree(twenty, tmp_path / "data")
    robustam("feats", "--data", data)
    (tmp_path / "some.scp").write_text("".join((data / "feats.scp").read_text().splitlines(True)[::2]))
    call = "init", "-S", tmp_path / "some.scp", "--dict", SAMPLES / "dict", "-o", tmp_path / "flat"
    assert robustam(*call, "--data", data)["utterances"] == 10
    assert load_model([tmp_path / "flat"]).hmms.dims == 39
    assert f"add -C {data / 'config'}" in robustam.run(*call).stderr
