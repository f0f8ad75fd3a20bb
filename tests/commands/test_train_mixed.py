import shutil
from pathlib import Path

import numpy as np
import pytest

from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.model.directory import load_model
from robustam_cli.workflows.train_unsupervised import Guess, best_fitting

from support.files import put

SAMPLES = Path(__file__).parents[2] / "data_samples"
SMALL = "--dict", SAMPLES / "dict", "--max-gaussians", 1, "-j", 1


@pytest.fixture(scope="module")
def data(robustam, tmp_path_factory):
    """A woman and a man, some held-out speech of hers, and some of his without transcripts. Only she has features."""
    folder = tmp_path_factory.mktemp("mixed")
    woman, man = (sorted(SAMPLES.glob(f"train/voice_{sex}*"))[0] for sex in "fm")
    for name, voice, part in (
        ("woman", woman, slice(16)),
        ("target", woman, slice(16, None)),
        ("man", man, slice(11)),
        ("raw", man, slice(11, None)),
    ):
        (own := folder / "audio" / name).mkdir(parents=True)
        for audio in sorted(voice.glob("*.ogg"))[part]:
            shutil.copy(audio, own)
            shutil.copy(audio.with_suffix(".txt"), own)
        robustam("prepare", own, "-o", folder / name)
    robustam("feats", "--data", folder / "woman")
    (folder / "raw/words.mlf").rename(folder / "truth.mlf")
    robustam("make-lm", folder / "woman", "--dict", SAMPLES / "dict", "-o", folder / "lm")
    return folder


def test_the_source_like_the_target_gets_the_weight_and_another_target_redoes_little(robustam, data, here):
    call = "train", "--data", data / "woman", "--data", data / "man", *SMALL, "-o", "model"
    assert robustam(*call, "--target", data / "target")["weights"][0] > 0.7
    (pooled,) = here.glob("model/stages/*-pooled")
    before, after = (
        robustam("align", "-H", model, "--data", data / "target", *SMALL[:2], "-o", "mlf")[
            "loglike_per_frame"
        ]
        for model in (pooled, "model")
    )
    assert after > before + 0.1

    again = robustam.run(*call, "--target", data / "raw", "--lm", data / "lm")
    redone = [line for line in again.stderr.splitlines() if "Stage" in line and "up to date" not in line]
    assert [line.partition("-")[2] for line in redone] == ["weights", "weighted"]
    weight, name = again.stdout.splitlines()[1].split(maxsplit=1)
    assert (float(weight) > 0.7, name) == (True, str(data / "man"))


def test_as_published_a_sources_model_is_its_ml_estimate(robustam, data, here):
    sources = "--data", data / "woman", "--data", data / "man", "--target", data / "target"
    robustam("train", *sources, *SMALL, "--criterion", "mdl", "--as-published", "-o", "model")
    (pooled,), (own,) = (here.glob(f"model/stages/*-{name}") for name in ("pooled", "source1"))
    robustam("reestimate", "-H", pooled, "--data", data / "woman", *SMALL[:2], "--passes", 2, "-o", "ml")
    found, wanted = (load_model([path]).hmms for path in (own, here / "ml"))
    np.testing.assert_allclose(found.means, wanted.means, atol=0.02)


def test_untranscribed_speech_is_trained_on_with_its_hypotheses(robustam, data, here):
    call = "train", "--data", data / "woman", "--data", data / "man", *SMALL, "-o", "model"
    call += "--untranscribed", data / "raw", "--lm", data / "lm", "--rounds", 2, "--drop-worst", 20
    trained = robustam(*call)
    rounds = [stage for stage in trained["stages"] if stage["stage"] == "decoded"]
    assert [(stage["utterances"], stage["kept"]) for stage in rounds] == [(10, 8)] * 2
    assert trained["utterances"] == 16 + 11 + 8
    hypotheses = max(here.glob("model/stages/*-decoded/words.mlf"))
    assert len(read_labels([hypotheses]).by_name()) == 8
    assert robustam("score", "-I", data / "truth.mlf", hypotheses)["wer"] < 30
    assert "Pass" not in robustam.run(*call).stderr


def test_the_worst_fitting_and_the_wordless_are_left_out():
    fits = {"good": -1, "bad": -9, "fair": -3, "best": 0}
    guesses = {name: Guess(["A"], fit) for name, fit in fits.items()} | {"silent": Guess([], 0)}
    assert list(best_fitting(guesses, 0)) == list(fits)
    assert list(best_fitting(guesses, 50)) == ["good", "best"]


@pytest.mark.parametrize(
    ("options", "code", "complaint"),
    [
        ("--target target", 2, "two sources"),
        ("--untranscribed raw", 2, "needs --lm"),
        ("--rounds 2", 2, "needs --untranscribed"),
        ("--lm lm", 2, "needs --untranscribed or --target"),
        ("--data woman", 1, "Give each utterance once"),
        ("--untranscribed woman --lm lm", 1, "Give each utterance once"),
        ("--data raw", 1, "has no words.mlf"),
        ("--data man --target raw", 1, "Give --lm"),
        ("--untranscribed raw --lm nowhere", 1, "no such file"),
    ],
)
def test_a_faulty_mix_is_refused_before_anything_is_made(
    robustam, data, monkeypatch, options, code, complaint
):
    monkeypatch.chdir(data)
    assert complaint in robustam.fails(
        "train", "--data", "woman", *options.split(), *SMALL, "-o", "new", code=code
    )
    assert not (data / "new").exists()


def test_sources_with_other_features_are_refused(robustam, data, here):
    shutil.copytree(data / "target", "other")
    robustam(
        "feats", "--data", "other", "-C", data / "woman/config", "-C", put(here / "conf", "NUMCHANS = 20")
    )
    assert "channels is 20, not 26" in robustam.fails(
        "train", "--data", data / "woman", "--data", "other", *SMALL, "-o", "new"
    )
