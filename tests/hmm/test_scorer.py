from dataclasses import replace

import numpy as np
import pytest

from robustam_cli.hmm.scorer import Scorer

from support.models import random_model
from support.oracles import state_scores

pytestmark = pytest.mark.usefixtures("vector_path")


def assert_scores_match(model, frames):
    frames = frames.astype(np.float32)
    scores = Scorer(model).log_densities(frames, np.arange(model.states))
    np.testing.assert_allclose(scores, state_scores(model, frames), rtol=2e-5, atol=1e-4)


@pytest.mark.parametrize(("streams", "dims", "components"), [(1, 1, 1), (1, 39, 21), (2, 6, 9), (3, 39, 4)])
def test_scores_are_the_log_densities_of_the_mixtures(streams, dims, components):
    rng = np.random.default_rng(dims)
    model = random_model(rng, streams=streams, dims=dims, components=components, uneven=True, share="smuvw")
    for count in (1, 15, 16, 17, 70):
        assert_scores_match(model, rng.normal(0, 2, (count, model.dims)))


@pytest.mark.parametrize("components", [7, 8, 15, 16, 23])
def test_a_mixture_may_fill_any_number_of_tiles(components):
    rng = np.random.default_rng(components)
    model = random_model(rng, dims=5, components=components)
    assert_scores_match(model, model.means[: 3 * components])  # Each component decides one frame's score.


@pytest.mark.parametrize("distance", [1e2, 1e4, 1e7])
def test_a_far_outlier_keeps_its_score(distance):
    rng = np.random.default_rng(0)
    assert_scores_match(random_model(rng, components=5), rng.normal(0, distance, (20, 4)))


def test_a_frame_too_far_to_score_is_unlikely_and_finite():
    model = random_model(np.random.default_rng(0))
    scores = Scorer(model).log_densities(np.full((3, 4), 1e30, np.float32), np.arange(model.states))
    assert np.isfinite(scores).all()
    assert (scores < -1e15).all()


def test_a_gaussian_of_no_weight_adds_nothing():
    rng = np.random.default_rng(0)
    model = random_model(rng, components=2)
    assert_scores_match(replace(model, weights=np.tile([0, 1], model.states)), rng.normal(0, 2, (20, 4)))
