"""Recordings that their text does not describe: each true word stays where it is alone, and the rest is named."""

import numpy as np
import pytest

from robustam_cli.api import Aligner, Model
from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.corpus.io.textgrid import read_textgrid
from robustam_cli.model.directory import load_model

from support.files import put
from support.voices import RATE, SAMPLES, starts

COUNT = 30  # sentences


@pytest.fixture(scope="module")
def alone(voices, tmp_path_factory):
    recordings = {str(n): (voices.clips[n], voices.texts[n]) for n in range(COUNT)}
    rows, figures = voices.rows(tmp_path_factory.mktemp("alone"), recordings)
    assert not figures["mismatches"]
    return [starts(tiers["word"]) for tiers in rows.values()]


def joined(voices, alone, count, pause, untranscribed=(), unspoken_after=None):
    """Samples, words, where the true words start, and where the untranscribed speech lies."""
    random, parts, words, truth, stretch = np.random.default_rng(0), [], [], [], []
    for n in range(count):
        now = sum(map(len, parts)) / RATE
        parts += [voices.clips[n], (random.normal(0, 2, int(pause * RATE)) * (n % 2)).astype(np.int16)]
        if n in untranscribed:
            stretch += [now, now + len(voices.clips[n]) / RATE]
        else:
            words, truth = words + voices.texts[n], [*truth, *(now + alone[n])]
        if n == unspoken_after:
            words += [word for text in voices.texts[-6:] for word in text]
    return np.concatenate(parts), words, np.array(truth), stretch[:1] + stretch[-1:]


@pytest.fixture(scope="module")
def faulty(voices, alone):
    return joined(voices, alone, COUNT, 1.0, untranscribed=range(8, 14), unspoken_after=21)


def test_a_long_recording_keeps_its_true_words_and_names_the_rest(voices, faulty, tmp_path):
    samples, words, truth, stretch = faulty
    rows, figures = voices.rows(tmp_path, {"long": (samples, words)})
    errors = np.abs(starts(rows["long"]["word"]) - truth)
    assert (errors < 0.05).mean() > 0.9  # After a pause, a stop's closure may start anywhere in it.
    assert errors.max() < 0.3
    speech, text = figures["mismatches"]
    assert [speech["kind"], speech["start"], speech["end"]] == pytest.approx(
        ["untranscribed", *stretch], abs=1.5
    )
    assert text["text"].split() == [word for own in voices.texts[-6:] for word in own]
    assert figures["doubtful"] == ["long"]
    assert rows["long"]["unspoken"][0]["start"] == pytest.approx(text["start"], abs=1e-3)


def test_textgrids_mark_both_on_tiers_of_their_own_and_may_be_replaced(voices, robustam, faulty, tmp_path):
    data = voices.corpus(tmp_path, {"long": faulty[:2]})
    call = [
        "align",
        "-H",
        voices.model,
        "--data",
        data,
        *voices.words,
        "--format",
        "textgrid",
        "-o",
        tmp_path / "out",
    ]
    warnings = robustam.run(*call).stderr
    assert "is untranscribed" in warnings
    assert "words are unspoken" in warnings
    tiers = read_textgrid(tmp_path / "out/long.TextGrid")
    assert [tier.name for tier in tiers] == ["words", "phones", "untranscribed", "unspoken"]
    assert [sum(bool(each.text) for each in tiers[n].intervals) for n in (0, 2, 3)] == [len(faulty[2]), 1, 1]
    assert robustam(*call, "--adapt", "auto")["skipped"] == 0


def test_an_mlf_is_mended_too(voices, faulty, tmp_path):
    figures = voices.align(voices.corpus(tmp_path, {"long": faulty[:2]}), tmp_path / "mlf")
    labels = read_labels([tmp_path / "mlf"]).by_name()["long"].labels
    assert np.median(np.abs([label.start / 1e7 for label in labels] - faulty[2])) < 0.03
    assert [each["kind"] for each in figures["mismatches"]] == ["untranscribed", "unspoken"]


@pytest.mark.parametrize(("count", "pause"), [(3, 5.0), (8, 6.0)])
@pytest.mark.parametrize("form", ["csv", "mlf"])
def test_faint_noise_and_zeros_are_pauses(voices, alone, tmp_path, count, pause, form):
    samples, words, truth, _ = joined(voices, alone, count, pause)
    rows, figures = voices.rows(tmp_path, {"a": (samples, words)})
    found = starts(rows["a"]["word"])
    if form == "mlf":
        figures = voices.align(tmp_path / "data", tmp_path / "mlf")
        found = np.array(
            [label.start / 1e7 for label in read_labels([tmp_path / "mlf"]).by_name()["a"].labels]
        )
    assert (np.abs(found - truth) < 0.15).mean() > 0.9
    assert not figures["mismatches"]


def test_the_api_names_speech_that_follows_the_text(voices, alone):
    samples, words, truth, stretch = joined(voices, alone, 5, 0.1, untranscribed=range(1, 5))
    found = Aligner(Model.load(voices.model), SAMPLES / "dict").align(samples, " ".join(words), rate=RATE)
    assert [word.start for word in found.words] == pytest.approx(truth, abs=0.06)
    assert [found.untranscribed[0].start, found.untranscribed[-1].end] == pytest.approx(stretch, abs=0.8)


def test_a_wrong_word_is_the_least_certain(voices, tmp_path):
    recordings = {str(n): (voices.clips[n], list(voices.texts[n])) for n in range(COUNT)}
    vocabulary = sorted({word for text in voices.texts for word in text}, key=len)
    for name in ("3", "11", "20"):
        words = recordings[name][1]
        words[1] = next(word for word in reversed(vocabulary) if word != words[1])
    rows, figures = voices.rows(tmp_path, recordings)
    assert set(list(figures["confidence"])[:3]) == {"3", "11", "20"}
    assert all(min(row["confidence"] for row in rows[name]["word"][:3]) < 0.5 for name in ("3", "11", "20"))
    assert np.median([row["confidence"] for row in rows["0"]["word"] + rows["0"]["phone"]]) > 0.8


def test_zeros_leave_features_and_recognition_as_they_were(voices, robustam, tmp_path):
    model, zeros = Model.load(voices.model), np.zeros(RATE, np.int16)
    padded = [np.concatenate([zeros, clip, zeros]) for clip in voices.clips[:20]]
    plain = model.features(voices.clips[0], RATE)
    np.testing.assert_allclose(
        model.features(padded[0], RATE)[110 : len(plain) + 90], plain[10:-10], atol=2.5
    )
    errors = []
    for folder, clips, setting in (("a", voices.clips, "T"), ("b", padded, "T"), ("c", padded, "F")):
        data = voices.corpus(tmp_path / folder, {str(n): (clips[n], voices.texts[n]) for n in range(20)})
        robustam("feats", "--data", data, "-C", voices.model / "config")
        config = ["-C", put(tmp_path / "config", "FILLZEROS = F\n")] * (setting == "F")
        robustam("decode", "-H", voices.model, "--data", data, *voices.words, *config, "-o", tmp_path / "rec")
        errors.append(robustam("score", tmp_path / "rec", "--data", data)["wer"])
    assert errors[1] < errors[0] + 5 < errors[2]


def test_a_model_that_learnt_zeros_still_gets_them(voices, robustam, tmp_path):
    zeros = np.zeros(RATE // 2, np.int16)
    data = voices.corpus(
        tmp_path, {str(n): (np.r_[zeros, voices.clips[n], zeros], voices.texts[n]) for n in range(40)}
    )
    call = ["train", "--data", data, *voices.words, "--max-gaussians", 2, "-j", 1]
    robustam(*call, "-o", tmp_path / "new")
    robustam(*call, "-C", put(tmp_path / "config", "FILLZEROS = F\n"), "-o", tmp_path / "old")
    put(tmp_path / "old/config", (tmp_path / "new/config").read_text())
    assert [load_model([tmp_path / name]).features.fills_zeros for name in ("new", "old")] == [True, False]
