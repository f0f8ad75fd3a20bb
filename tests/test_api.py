import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import soxr

from robustam_cli import api
from robustam_cli.corpus.io.audio import read_audio
from robustam_cli.corpus.io.textgrid import read_textgrid

from support.files import put

SAMPLES = Path(__file__).parent.parent / "data_samples"


def test_a_command_returns_its_figures_and_prints_nothing(tmp_path, capsys):
    figures = api.run("prepare", SAMPLES / "test", "-o", tmp_path)
    assert figures["utterances"] == len(list((SAMPLES / "test").glob("*/*.txt")))
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize(("call", "words"), [(["inspect", "absent"], "no such file"), (["decod"], "decode")])
def test_a_failure_is_an_input_error(call, words):
    with pytest.raises(api.InputError, match=words):
        api.run(*call)


def test_audio_is_read_as_the_features_that_feats_writes(tmp_path):
    clip = SAMPLES / "test/voice_f3/f3_01.ogg"
    config = put(tmp_path / "conf", "TARGETKIND = MFCC_0_D\nTARGETRATE = 100000\nNUMCEPS = 9\n")
    api.run("feats", "-C", config, clip, tmp_path / "a.mfc")
    frames = api.read_features(clip, config)
    assert frames.shape[1] == 20
    np.testing.assert_allclose(frames, api.read_features(tmp_path / "a.mfc"), atol=2e-3)


DICT = SAMPLES / "dict"
RECORDINGS = sorted((SAMPLES / "test").glob("*/*.ogg"))


def text_of(path):
    return path.with_suffix(".txt").read_text().strip()


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    folder = tmp_path_factory.mktemp("api")
    api.run("prepare", SAMPLES / "test", "-o", folder / "data")
    api.run("train", "--data", folder / "data", "--dict", DICT, "-o", folder / "model")
    api.run("make-lm", folder / "data", "--dict", DICT, "-o", folder / "lm")
    return folder


@pytest.fixture(scope="module")
def model(work):
    return api.Model.load(work / "model")


def test_a_path_floats_and_integers_align_as_the_command_does(work, model, tmp_path):
    path, aligner = RECORDINGS[0], api.Aligner(model, DICT)
    samples = read_audio(path).samples
    found = aligner.align(path, text_of(path))
    assert found == aligner.align(samples, text_of(path), rate=16000)
    assert found == aligner.align(samples / 32768, f"“{text_of(path).title()}!”", rate=16000)
    assert [word.label for word in found.words] == text_of(path).split()
    found.write(tmp_path / "a.TextGrid")
    data = "--data", work / "data", "--dict", DICT
    api.run("align", "-H", work / "model", *data, "--format", "textgrid", "-o", tmp_path)
    ours, theirs = (read_textgrid(tmp_path / f"{name}.TextGrid") for name in ("a", path.stem))
    assert [tier.intervals for tier in ours] == [tier.intervals for tier in theirs][:2]


def test_audio_at_another_rate_gives_the_same_times(model):
    path, aligner = RECORDINGS[0], api.Aligner(model, DICT)
    higher = soxr.resample(read_audio(path).samples / 32768, 16000, 44100)
    times = [
        [w.start for w in aligner.align(a, text_of(path), rate=r).words]
        for a, r in ((path, None), (higher, 44100))
    ]
    np.testing.assert_allclose(*times, atol=0.02)


def test_threads_share_the_objects_and_nothing_is_printed_or_written(work, model, here, monkeypatch, capfd):
    monkeypatch.setattr(tempfile, "tempdir", str(here))
    aligner, recogniser = api.Aligner(model, DICT), api.Recogniser(model, DICT, work / "lm")

    def both(path):
        return recogniser.recognise(path), aligner.align(path, text_of(path))

    with ThreadPoolExecutor(4) as pool:
        shared = list(pool.map(both, RECORDINGS))
    assert shared == list(map(both, RECORDINGS))
    assert (
        np.mean([said.text == text_of(path) for (said, _), path in zip(shared, RECORDINGS, strict=True)])
        > 0.9
    )
    assert capfd.readouterr() == ("", "") and not list(here.iterdir())


@pytest.mark.parametrize(
    ("audio", "text", "rate", "words"),
    [
        (np.zeros(16000), "", None, "rate=16000"),
        (RECORDINGS[0], "", 16000, "Leave out `rate`"),
        (np.zeros((16000, 2)), "", 16000, "one channel"),
        (np.full(16000, 3000.0), "", 16000, "between -1 and 1"),
        (np.full(16000, np.nan), "", 16000, "between -1 and 1"),
        (np.zeros(16000, np.int32), "", 16000, "int32"),
        (np.zeros(0), "", 16000, "too short"),
        (RECORDINGS[0], "xyzzy", None, "lacks xyzzy"),
        ("absent.wav", "", None, "absent.wav: no such file"),
    ],
)
def test_bad_input_is_named(model, audio, text, rate, words):
    with pytest.raises(api.InputError, match=words):
        api.Aligner(model, DICT).align(audio, text, rate=rate)


def test_training_on_arrays_gives_the_commands_model(work, model, tmp_path):
    examples = [(read_audio(path).samples, text_of(path), path.parent.name) for path in RECORDINGS]
    trained = api.train(examples, DICT, rate=16000)
    trained.save(tmp_path / "new")
    assert (trained.states, trained.gaussians) == pytest.approx((model.states, model.gaussians), rel=0.05)
    assert api.Recogniser(api.Model.load(tmp_path / "new"), DICT, work / "lm").recognise(
        RECORDINGS[0]
    ).text == text_of(RECORDINGS[0])


def test_adapting_gives_the_commands_model(work, model, tmp_path):
    paths = sorted((SAMPLES / "train/voice_m1").glob("*.ogg"))
    api.adapt(model, [(path, text_of(path)) for path in paths], DICT).save(tmp_path / "ours")
    api.run("prepare", paths[0].parent, "-o", tmp_path / "data")
    api.run(
        "adapt", "-H", work / "model", "--data", tmp_path / "data", "--dict", DICT, "-o", tmp_path / "theirs"
    )
    for name in ("hmmdefs", "normalised", "origin"):
        assert (tmp_path / "ours" / name).read_bytes() == (tmp_path / "theirs" / name).read_bytes()


def test_auto_is_one_algorithm_on_the_spot_and_stored(work, tmp_path):
    api.run("prepare", SAMPLES / "train/voice_m1", "-o", tmp_path / "data")
    data = "--data", tmp_path / "data", "--dict", DICT

    def fit(model, *options):
        return api.run("align", "-H", model, *data, *options, "-o", tmp_path / "mlf")["loglike_per_frame"]

    api.run("adapt", "-H", work / "model", *data, "--per-speaker", "-o", tmp_path / "each")
    api.run("adapt", "-H", work / "model", *data, "-o", tmp_path / "all")
    stored = [fit(work / "model", "--transforms", tmp_path / name) for name in ("each", "all")]
    assert [*stored, fit(tmp_path / "all")] == pytest.approx(
        [fit(work / "model", "--adapt", "auto")] * 3, abs=1e-3
    )
    (tmp_path / "all/normalised").unlink()  # What is left is what HTK sees.
    assert fit(work / "model") + 1 < fit(tmp_path / "all") < stored[0]
