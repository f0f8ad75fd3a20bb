"""Boundaries below the frame, beside a sum over every segmentation, and beside the truth of drawn data."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustam_cli.alignment.habits import learn_habits
from robustam_cli.api import Aligner, Model
from robustam_cli.base.sequences import common_subsequence
from robustam_cli.corpus.io.textgrid import Interval, Tier, format_textgrid, read_textgrid
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.kernels import core
from robustam_cli.model.directory import load_model

from support.files import put
from support.voices import RATE, SAMPLES, starts


def medians_of(weights, gains, opens, allowed):
    """From every way to give each state at least a frame. `weights` are logs, as [frames, states]."""
    frames, states = weights.shape
    chances = np.zeros((states, frames))
    for cuts in combinations(range(1, frames), states - 1):
        owners = np.searchsorted(cuts, np.arange(frames), "right")
        if allowed[np.arange(frames), owners].all():
            total = weights[np.arange(frames), owners].sum() + gains[list(cuts)] @ opens[1:]
            chances[np.arange(1, states), cuts] += np.exp(total)
    totals = chances[1:].cumsum(axis=1) / chances[1].sum()
    places = (totals < 0.5).sum(axis=1)
    inner = [
        t - 0.5 + (0.5 - own[t - 1]) / (own[t] - own[t - 1]) for t, own in zip(places, totals, strict=True)
    ]
    return np.array([0, *inner, frames])


@pytest.mark.parametrize("seed", range(4))
def test_the_core_finds_the_medians_over_all_segmentations(voices, seed):
    random, hmms = np.random.default_rng(seed), load_model([voices.model]).hmms
    frames = (hmms.means[0] + random.normal(size=(13, hmms.dims))).astype(np.float32)
    given_scores = random.normal(-60, 3, (13, 3)).astype(np.float32)
    states = np.array([hmms.states, 0, 1, 2, 3], np.int32)
    firsts, bounds, reach = (
        np.array([0, 1, 3, 5], np.int32),
        np.array([0, 3, 5, 8, 10, 13], np.int32),
        2 + seed,
    )
    stays, shapes = (
        np.array([0, -0.2, -0.5, -1, -0.3], np.float32),
        random.normal(size=(13, 4)).astype(np.float32),
    )
    chain = core.Chain(Scorer(hmms).mixtures, frames, given_scores, states, bounds, firsts, reach)
    found = chain.refine(stays, shapes, (0.04, 0.7, 0.4, 0.3), 0.5, 0.25)

    scores = np.column_stack([given_scores[:, 0], Scorer(hmms).log_densities(frames, states[1:])])
    phones, edges, times = np.array([0, 1, 1, 2, 2]), bounds[firsts], np.arange(13)[:, None]
    allowed = (times >= edges[phones] - reach) & (times < edges[phones + 1] + reach)
    weights = 0.04 * (scores + 60) + 0.7 * np.where(stays < 0, stays - stays[1:].mean(), 0)
    opens = np.isin(np.arange(5), firsts)
    first = medians_of(weights, np.zeros(13), opens, allowed)[firsts]
    variances = np.concatenate([part - part.mean(axis=0) for part in np.split(shapes, edges[1:-1])]).var(
        axis=0
    )
    scaled = shapes / np.sqrt(np.sqrt(variances) * np.sqrt(variances).sum() / 13)
    places = (times + 0.5 - first[:-1]) / np.diff(first)
    bells = np.exp(-0.5 * ((places - 0.5) / 0.25) ** 2) * (places > 0) * (places <= 1)
    distances = np.linalg.norm(scaled[:, None] - bells.T @ scaled / bells.sum(axis=0)[:, None], axis=2)
    changes = np.linalg.norm(np.diff(scaled, axis=0, prepend=0), axis=1)
    expected = medians_of(weights - 0.4 * distances[:, phones], 0.3 * changes, opens, allowed)
    np.testing.assert_allclose(found, expected, atol=1e-3)
    np.testing.assert_allclose(
        chain.path_scores(), scores[np.arange(13), np.repeat(range(5), np.diff(bounds))], 1e-5
    )


def test_times_follow_a_shift_of_less_than_a_frame(voices):
    aligner, moves = Aligner(Model.load(voices.model), SAMPLES / "dict"), []
    for clip, words in zip(voices.clips[:8], voices.texts, strict=False):
        one, other = (aligner.align(clip[cut:], " ".join(words), rate=RATE).phones for cut in (0, 80))
        moves += [a.start - b.start for a, b in zip(one, other, strict=True)]
    assert np.median(np.abs(np.array(moves) - 0.005)) < 0.002


def test_a_frame_is_dated_by_its_middle_except_in_an_mlf(voices, robustam, tmp_path):
    data = voices.corpus(tmp_path, {str(n): (voices.clips[n], voices.texts[n]) for n in range(20)})
    voices.align(data, tmp_path / "grids", "--format", "textgrid")
    voices.align(data, tmp_path / "mlf", "--level", "phone")
    assert robustam("score-boundaries", tmp_path / "mlf", tmp_path / "grids")["phones"][
        "bias_ms"
    ] == pytest.approx(7.5, abs=2.5)
    robustam(
        "decode", "-H", voices.model, "--data", data, *voices.words, "--format", "ctm", "-o", tmp_path / "ctm"
    )
    times = {
        round(1000 * float(line.split()[2])) % 10 for line in (tmp_path / "ctm").read_text().splitlines()
    }
    assert times <= {7, 8}


def test_a_tight_clip_keeps_its_ends_and_no_pause_is_short(voices, tmp_path):
    whole = {str(n): (voices.clips[n], voices.texts[n]) for n in range(10)}
    tight = {}
    for name, tiers in voices.rows(tmp_path / "whole", whole)[0].items():
        gaps = starts(tiers["phone"])[1:] - [row["end"] for row in tiers["phone"][:-1]]
        assert ((np.abs(gaps) < 1e-6) | (gaps > 0.0999)).all()
        first, last = (
            round(RATE * (tiers["word"][0]["start"] + 0.02)),
            round(RATE * (tiers["word"][-1]["end"] - 0.04)),
        )
        tight[name] = whole[name][0][first:last], whole[name][1]
    found = voices.rows(tmp_path / "tight", tight)[0]
    assert sum(tiers["word"][0]["start"] == 0 for tiers in found.values()) >= 9
    assert sum(found[name]["word"][-1]["end"] > len(tight[name][0]) / RATE - 0.011 for name in found) >= 8


@pytest.mark.parametrize(("command", "tiers"), [("train", 2), ("adapt", 1)])
def test_a_model_keeps_the_habit_of_corrected_textgrids(voices, robustam, tmp_path, command, tiers):
    """The corrector puts every boundary 12 ms later."""
    voices.align(voices.data, tmp_path / "grids", "--format", "textgrid", "--shard", "1/8")
    for path in sorted((tmp_path / "grids").iterdir())[:12]:
        own = read_textgrid(path)[:tiers]
        moved = [
            Tier(t.name, [Interval(i.start + 0.012, i.end + 0.012, i.text) for i in t.intervals if i.text])
            for t in own
        ]
        put(tmp_path / "corrected" / path.name, format_textgrid(moved, own[0].intervals[-1].end + 0.012))
    options = (
        ["--max-gaussians", 2]
        if command == "train"
        else ["-H", voices.model, "--method", "map", "--tau", 1e6]
    )
    call = [command, *options, "--data", voices.data, *voices.words, "-j", 1, "-o", tmp_path / "model"]
    robustam(*call, "--reference", tmp_path / "corrected")
    Model.load(tmp_path / "model").save(tmp_path / "copy")
    data = voices.corpus(tmp_path, {str(n): (voices.clips[n], voices.texts[n]) for n in range(10)})
    voices.align(data, tmp_path / "before", "--format", "textgrid")
    voices.align(data, tmp_path / "after", "--format", "textgrid", model=tmp_path / "copy")
    assert robustam("score-boundaries", tmp_path / "before", tmp_path / "after")["phones"][
        "bias_ms"
    ] == pytest.approx(12, abs=1.5)
    assert "no such recording" in robustam.fails(*call, "--reference", tmp_path / "before")


def test_a_habit_is_a_median_that_belongs_to_its_phones(voices):
    hmms = load_model([voices.model]).hmms
    one, two, three = sorted(learn_habits(hmms, [("", "", 0.0)]).shifts)[1:4]
    habits = learn_habits(
        hmms, [(one, two, 20.0)] * 30 + [(one, two, 400.0)] * 3 + [(two, three, -15.0)] * 30
    )
    assert habits.of([one, two, three, "no phone"]) == pytest.approx([20, -15, 0], abs=1.5)


@given(st.text("abc", max_size=12), st.text("abc", max_size=12))
def test_a_common_subsequence_is_as_long_as_any(one, other):
    lengths = np.zeros((len(one) + 1, len(other) + 1), int)
    for i, j in np.ndindex(len(one), len(other)):
        lengths[i + 1, j + 1] = max(
            lengths[i, j] + (one[i] == other[j]), lengths[i, j + 1], lengths[i + 1, j]
        )
    pairs = common_subsequence(one, other)
    assert len(pairs) == lengths[-1, -1]
    assert all(one[i] == other[j] for i, j in pairs)
    assert (np.diff(np.reshape(pairs, (-1, 2)), axis=0) > 0).all()
