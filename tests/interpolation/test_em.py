import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from robustam_cli.hmm.scorer import Scorer
from robustam_cli.interpolation.em import PRIOR_FRAMES, fit_weights
from robustam_cli.interpolation.evidence import score_frames

from support.models import random_model
from support.oracles import state_scores


@given(st.integers(0, 1000), st.integers(2, 6), st.sampled_from([0.1, 3, 1000]))
def test_the_likelihood_never_falls(seed, sources, spread):
    weights, history = fit_weights(np.random.default_rng(seed).normal(-60, spread, (sources, 300)))
    assert np.diff(history).min(initial=0) >= -1e-12
    assert np.isclose(weights.sum(), 1)


def test_em_finds_the_maximum_that_a_line_search_finds():
    scores = np.random.default_rng(0).normal([[0], [0.7]], 2, (2, 2000))
    best = minimize_scalar(lambda a: -np.log([a, 1 - a] @ np.exp(scores)).mean(), bounds=(0, 1))
    weights, history = fit_weights(scores)
    assert np.allclose([weights[0], history[-1]], [best.x, -best.fun], atol=1e-3)


def test_a_prior_counts_as_so_many_frames():
    only_the_first = np.repeat([[0.0], [-1000.0]], 50, axis=1)
    weights, _ = fit_weights(only_the_first, prior=np.array([0.25, 0.75]))
    assert np.isclose(weights[0], (50 + 0.25 * PRIOR_FRAMES) / (50 + PRIOR_FRAMES))


def test_each_source_scores_each_frame_once_and_in_its_own_state():
    class Counting(Scorer):
        scored = 0

        def log_densities(self, frames, states):
            self.scored += len(frames) * len(states)
            return super().log_densities(frames, states)

    rng = np.random.default_rng(1)
    sources = [Counting(random_model(rng)) for _ in range(3)]
    frames, states = rng.normal(size=(500, 4)).astype(np.float32), rng.integers(0, 12, 500)
    for source, scores in zip(sources, score_frames(sources, frames, states), strict=True):
        assert source.scored == 500
        assert np.allclose(scores, state_scores(source.model, frames)[np.arange(500), states], atol=1e-3)
