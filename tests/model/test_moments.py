import numpy as np
import pytest
from scipy import stats

from robustam_cli.model.moments import Gaussian, Moments, state_moments
from robustam_cli.training.accumulate import accumulate

from support.models import EVERYTHING, random_model
from support.speech import draw_corpus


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
