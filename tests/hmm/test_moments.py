import numpy as np
import pytest
from scipy import stats

from robustam_cli.hmm.moments import Gaussian, Moments, state_moments

from support.models import EVERYTHING, random_model
from support.speech import accumulate, draw_corpus


def test_moments_give_what_the_frames_give():
    frames = np.random.default_rng(0).normal(3, 2, (50, 4))
    moments = Moments.of_frames(frames[:20]) + Moments.of_frames(frames[20:])
    np.testing.assert_allclose(moments.estimate(), [frames.mean(axis=0), frames.var(axis=0)])
    expected = stats.norm.logpdf(frames, 1, 3).sum()
    assert moments.log_likelihood(Gaussian(np.ones(4), np.full(4, 9.0))) == pytest.approx(expected)


def test_the_states_together_hold_every_frame_once():
    rng = np.random.default_rng(0)
    model = random_model(rng, **EVERYTHING)
    corpus = draw_corpus(rng, model)
    frames = np.vstack([corpus.read(utterance).frames for utterance in corpus.utterances])
    pooled = state_moments(model, accumulate(model, corpus)).sum()
    np.testing.assert_allclose(pooled.values, Moments.of_frames(frames).values, rtol=1e-4, atol=0.01)


@pytest.mark.parametrize("scale", [1e-15, 1, 1e15])
def test_the_compiled_best_likelihood_equals_its_twin(scale):
    rng = np.random.default_rng(0)
    sets = [rng.normal(3, rng.uniform(0.1, 3, 60), (count, 60)) * scale for count in (0, 1, 2, 30, 500, 9)]
    moments = Moments(np.reshape([Moments.of_frames(frames).values for frames in sets], (3, 2, -1)))
    floor = np.full(60, 0.5 * scale**2)
    expected = moments.log_likelihood(moments.estimate(floor))
    np.testing.assert_allclose(moments.best_log_likelihood(floor), expected, rtol=1e-10)
