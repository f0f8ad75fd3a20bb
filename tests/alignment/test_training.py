"""Training on corpora that are not made of tidy sentences."""

import numpy as np
import pytest

from robustam_cli.model.directory import load_model

from support.voices import RATE, starts


@pytest.fixture(scope="module")
def tidy(voices):
    return {str(n): pair for n, pair in enumerate(zip(voices.clips, voices.texts, strict=True))}


@pytest.fixture(scope="module")
def truth(voices, tidy, tmp_path_factory):
    return voices.rows(tmp_path_factory.mktemp("tidy"), tidy)[0]


@pytest.fixture
def train(voices, robustam, tmp_path):
    def run(recordings, *options):
        call = ["--data", voices.corpus(tmp_path / "train", recordings), *voices.words, *options, "-j", 1]
        result = robustam.run("train", *call, "--max-gaussians", 2, "-o", tmp_path / "model")
        assert result.exit_code == 0, result.output
        return result.stderr

    return run


@pytest.fixture
def agreement(voices, tidy, truth, tmp_path):
    """The share of words that the new model starts within 50 ms of where the usual one does."""

    def share():
        rows = voices.rows(tmp_path / "test", tidy, model=tmp_path / "model")[0]
        return np.mean(
            np.concatenate([np.abs(starts(rows[n]["word"]) - starts(truth[n]["word"])) < 0.05 for n in tidy])
        )

    return share


def test_untranscribed_speech_is_left_out_and_named(voices, tidy, train, agreement):
    faulty = {name: (np.concatenate([tidy[name][0], *voices.clips[40:46]]), tidy[name][1]) for name in "0123"}
    assert "s of untranscribed speech and 0 unspoken words, in 0, 1, 2, 3" in train(tidy | faulty)
    assert agreement() > 0.8


def test_silence_does_not_learn_the_edges_of_tight_clips(tidy, truth, train, agreement, tmp_path):
    spans = {name: (truth[name]["word"][0]["start"], truth[name]["word"][-1]["end"] - 0.05) for name in tidy}
    clips = {
        name: tidy[name][0][round(RATE * start) : round(RATE * end)] for name, (start, end) in spans.items()
    }
    assert "quiet frames" in train(tidy | {name: (clips[name], tidy[name][1]) for name in list(tidy)[::2]})
    assert agreement() > 0.8
    hmms = load_model([tmp_path / "model"]).hmms
    assert hmms.transitions_of(hmms.logical["sil"])[0, -1] == 0


def test_long_recordings_are_cut(voices, train, agreement):
    parts = [slice(first, first + 21) for first in (0, 21, 42)]
    train(
        {
            f"long{n}": (np.concatenate(voices.clips[part]), np.concatenate(voices.texts[part]))
            for n, part in enumerate(parts)
        }
    )
    assert agreement() > 0.8


def test_unknown_words_may_be_garbage(voices, robustam, tidy, train, agreement, tmp_path):
    unknown = {name: (clip, [words[0] + "x", *words[1:]]) for name, (clip, words) in list(tidy.items())[::5]}
    assert "trained as garbage" in train(tidy | unknown, "--unknown", "garbage")
    assert agreement() > 0.8
    call = ["validate", "--data", tmp_path / "train/data", *voices.words, "-H", voices.model, "--worst", 99]
    figures = robustam(*call, "--unknown", "garbage")
    assert (figures["errors"], figures["unusable"], len(figures["worst_fits"])) == (0, 0, len(tidy))
