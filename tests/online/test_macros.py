from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustam_cli.adaptation.bias import structural_biases
from robustam_cli.features.kind import ParameterKind
from robustam_cli.hmm.gaussian_tree import GaussianTree, silence_gaussians
from robustam_cli.hmm.residuals import Residuals
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.online import macros
from robustam_cli.online.macros import fast_update, kalman_update
from robustam_cli.online.predictors import Predictor, PublishedPredictor
from robustam_cli.online.segment import Attribution
from robustam_cli.online.speaker_tracker import LONG_TURN, SpeakerTracker
from robustam_cli.online.trackers import FullMacros, Macros, OnlineBias, OnlineMllr

from support.models import random_model, renamed

SEEDS = st.integers(0, 10**6)
GOES_ON = Attribution(1, False, None, {})


@given(SEEDS)
def test_the_kalman_form_under_the_constraints_of_eq_8_is_the_fast_form(seed):
    rng = np.random.default_rng(seed)
    means, biases, sums = rng.normal(size=(3, 6, 4))
    variances, r, u0 = rng.uniform(0.1, 5, (6, 4)), rng.uniform(1, 200, 6), rng.uniform(1, 5000)
    occupancy = rng.uniform(0, 30, 6) * (np.arange(6) > 0)
    sums, sigma = sums * occupancy[:, None], variances[..., None] * np.eye(4)
    identities = np.tile(np.eye(4), (6, 1, 1))
    full, q = kalman_update(
        means, sigma / r[:, None, None], identities, biases, variances / u0, variances, occupancy, sums
    )
    fast, r = fast_update(means, r, biases, occupancy, sums, u0)
    np.testing.assert_allclose(full, fast, atol=1e-10)
    np.testing.assert_allclose(q, sigma / r[:, None, None], atol=1e-12)


@given(SEEDS)
def test_the_kalman_form_is_a_textbook_filter_that_takes_one_frame_at_a_time(seed):
    rng = np.random.default_rng(seed)
    (mean, b), (a, root), (u, variance) = (
        rng.normal(size=(2, 3)),
        rng.normal(size=(2, 3, 3)),
        rng.uniform(0.1, 2, (2, 3)),
    )
    frames, weights = rng.normal(size=(7, 3)), rng.uniform(0.05, 1, 7)
    x, p = a @ mean + b, a @ root @ root.T @ a.T + np.diag(u)
    for frame, weight in zip(frames, weights, strict=True):
        gain = p @ np.linalg.inv(p + np.diag(variance / weight))
        x, p = x + gain @ (frame - x), (np.eye(3) - gain) @ p
    parts = mean, root @ root.T, a, b, u, variance, weights.sum(), weights @ frames
    means, q = kalman_update(*(np.asarray(part)[None] for part in parts))
    np.testing.assert_allclose(means[0], x, atol=1e-9)
    np.testing.assert_allclose(q[0], p, atol=1e-9)


def statistics_at(model, means, frames):
    statistics = Statistics.zeros(model)
    statistics.occupancy += frames
    statistics.sums += frames * means
    statistics.squares += frames * (means**2 + model.variances)
    return statistics


@pytest.mark.parametrize("streams", [1, 2])
@pytest.mark.parametrize("kind", [OnlineBias, OnlineMllr, Macros, FullMacros])
@pytest.mark.parametrize("predictor", [Predictor, PublishedPredictor])
def test_each_method_follows_a_shift_and_only_when_its_chunk_is_full(kind, streams, predictor):
    model = random_model(np.random.default_rng(0), hmms=8, streams=streams)
    frames = 1e7 if predictor is Predictor else 10  # enough to outweigh any prior
    tracker, wanted = kind(model, 2, predictor(model)), (model.means + 1.5) * model.gaussian_masks
    tracker.update(statistics_at(model, wanted, frames), GOES_ON, model)
    assert tracker.model is model
    tracker.update(statistics_at(model, wanted, frames), GOES_ON, model)
    np.testing.assert_allclose(tracker.model.means, wanted, atol=1e-3)


def test_a_structural_bias_is_drawn_towards_its_parent():
    model = random_model(np.random.default_rng(0), hmms=8)
    halves = np.arange(model.gaussians) % 2
    tree, frames = GaussianTree(np.array([-1, 0, 0]), 1 + halves), 100 / (halves == 0).sum() * (halves == 0)
    statistics = Statistics.zeros(model)
    statistics.occupancy += frames
    statistics.sums += frames[:, None] * (model.means + 4)
    biases = structural_biases(Residuals.of(model, statistics), tree, tau=300)
    np.testing.assert_allclose(biases[halves == 1], 4 * 100 / 400, atol=1e-4)  # the root's
    np.testing.assert_allclose(biases[halves == 0], (4 * 100 + 1 * 300) / 400, atol=1e-4)


def test_nothing_pulls_the_fast_form_back_to_the_unadapted_model():
    model = random_model(np.random.default_rng(0))
    tracker = Macros(model)
    tracker.update(statistics_at(model, model.means + 1, 1000), GOES_ON, model)
    moved = tracker.model.means
    tracker.update(Statistics.zeros(model), GOES_ON, tracker.model)
    assert (moved - model.means).min() > 0.9
    np.testing.assert_allclose(tracker.model.means, moved, atol=1e-6)


@pytest.mark.parametrize("kind", [OnlineBias, OnlineMllr, Macros, FullMacros])
def test_a_tracker_starts_afresh_when_the_unadapted_model_wins_but_never_as_published(kind):
    model = random_model(np.random.default_rng(0), hmms=8)
    used, fresh, published = kind(model, 1), kind(model, 1), kind(model, 1, PublishedPredictor(model))
    for tracker in (used, published):
        tracker.update(statistics_at(model, model.means + 3, 100), GOES_ON, model)
    assert [rival for rival, _ in used.candidates(GOES_ON)] == [used.model, model]
    assert [rival for rival, _ in published.candidates(GOES_ON)] == [published.model]
    for tracker in (used, fresh):
        tracker.update(statistics_at(model, model.means - 1, 10), GOES_ON, model)
    np.testing.assert_equal(used.saved(), fresh.saved())


@pytest.mark.parametrize(("frames", "wanted"), [(61, [1, 5]), (59, [3, 3]), (29, [0, 0])])
def test_a_published_bias_is_the_ml_one_of_the_lowest_node_with_60_frames(frames, wanted):
    model = random_model(np.random.default_rng(0), hmms=8)
    model = model.with_gaussians(model.means, np.ones_like(model.variances))
    halves = np.arange(model.gaussians) % 2
    statistics = statistics_at(model, model.means + (1 + 4 * halves)[:, None], 2 * frames / model.gaussians)
    predictor = PublishedPredictor(model, GaussianTree(np.array([-1, 0, 0]), 1 + halves))
    biases = predictor.biases(Residuals.of(model, statistics))
    np.testing.assert_allclose(biases[:, 0], np.array(wanted)[halves], atol=1e-4)


def test_the_published_regression_has_a_full_matrix():
    model = replace(
        random_model(np.random.default_rng(0), hmms=8, dims=6), kind=ParameterKind.parse("MFCC_D")
    )
    mixed = statistics_at(model, model.means[:, ::-1], 1e5)  # The statics and the differences change places.
    full, blocks = (
        kind(model).regression(model, mixed).of_rows(model.means) for kind in (PublishedPredictor, Predictor)
    )
    np.testing.assert_allclose(full, model.means[:, ::-1], atol=1e-2)
    assert np.abs(blocks - full).max() > 0.1


def test_the_fast_form_keeps_one_scalar_a_gaussian_beside_the_means():
    model = random_model(np.random.default_rng(0))
    tracker = Macros(model)
    tracker.update(statistics_at(model, model.means + 1, 10), GOES_ON, model)
    sizes = sorted(array.size for array in tracker.saved().values())
    assert sizes == [1, model.gaussians, model.means.size]


def test_auto_starts_a_turn_from_the_voice_that_it_is_like_and_follows_a_long_turn():
    model = random_model(np.random.default_rng(0), hmms=8)
    tracker, frames = SpeakerTracker(model), LONG_TURN / model.gaussians / 2
    tracker.update(statistics_at(model, model.means + 2, frames), GOES_ON, model)
    tracker.update(statistics_at(model, model.means - 2, frames), Attribution(2, True, 9.0, {1: 20.0}), model)
    assert (tracker.model.means - model.means).mean() == pytest.approx(-2, abs=0.2)
    returning = Attribution(1, True, 9.0, {1: 2.0, 2: 20.0})
    _, (start, _) = tracker.candidates(returning)
    assert (start.means - model.means).mean() == pytest.approx(2, abs=0.2)
    tracker.update(statistics_at(model, model.means + 2, frames), returning, start)
    for _ in range(12):
        tracker.update(statistics_at(model, model.means + 4, frames), GOES_ON, tracker.model)
    np.testing.assert_allclose(tracker.model.means, model.means + 4, atol=0.2)


@pytest.mark.parametrize("kind", [OnlineBias, OnlineMllr])
def test_a_chunk_pools_its_utterances_and_the_next_starts_where_it_ended(kind):
    model = random_model(np.random.default_rng(0), hmms=8)
    tracker = kind(model, 2, PublishedPredictor(model))
    for shifts, mean in (((1, 3), 2), ((4, 6), 5)):
        for shift in shifts:
            tracker.update(statistics_at(model, model.means + shift, 10), GOES_ON, tracker.model)
        np.testing.assert_allclose(tracker.model.means, model.means + mean, atol=1e-3)


def test_both_forms_carry_their_posteriors_width_from_one_utterance_to_the_next():
    model = random_model(np.random.default_rng(0))
    fast, full, r = Macros(model), FullMacros(model, every=1), macros.FIRST_PRECISION
    for frames in (700, 300):
        r = 1 / (1 / 5000 + 1 / r) + frames
        for tracker in (fast, full):
            tracker.update(statistics_at(model, model.means, frames), GOES_ON, tracker.model)
        np.testing.assert_allclose(fast.r, r)
        np.testing.assert_allclose(full.q[0], model.variances[..., None] * np.eye(4) / r, atol=1e-7)


def test_auto_weighs_all_the_utterances_of_a_turn_alike():
    model = random_model(np.random.default_rng(0), hmms=8)
    apart, together = SpeakerTracker(model), SpeakerTracker(model)
    first, second = (statistics_at(model, model.means + shift, 5) for shift in (1, 3))
    for statistics in (first, second):
        apart.update(statistics, GOES_ON, model)
    together.update(first + second, GOES_ON, model)
    np.testing.assert_allclose(apart.model.means, together.model.means, atol=1e-5)


def test_auto_borrows_through_the_tree_that_it_is_given():
    model = random_model(np.random.default_rng(0), hmms=8)
    halves = np.arange(model.gaussians) % 2
    moved, misses = model.means + (2 * halves - 1)[:, None] * np.sqrt(model.variances), []
    for tree in (GaussianTree(np.array([-1, 0, 0]), 1 + halves), None):
        tracker = SpeakerTracker(model, tree)
        tracker.update(statistics_at(model, moved, 60), GOES_ON, model)
        _, (start, _) = tracker.candidates(Attribution(1, True, 9.0, {1: 2.0}))
        misses.append(np.abs(start.means - moved).mean())
    assert misses[0] < 0.7 * misses[1]


def test_silence_follows_a_new_noise_on_a_few_frames_and_speech_does_not():
    model = renamed(random_model(np.random.default_rng(0)), "a", "b", "c", "sil")
    silence = silence_gaussians(model)
    predictor = Predictor(model, GaussianTree(np.array([-1, 0, 0]), 1 + silence).with_silence_apart(model))
    statistics = statistics_at(model, model.means + 1, 20 / silence.sum())
    biases = predictor.biases(Residuals.of(model, statistics))
    np.testing.assert_allclose(biases[silence], 20 / 40, atol=1e-4)
    np.testing.assert_allclose(biases[~silence], 1 - (300 / 360) ** 2, atol=1e-4)
