import numpy as np
import pytest

from robustam_cli.hmm.scorer import Scorer
from robustam_cli.hmm.statistics import ARRAYS, Posteriors, Statistics
from robustam_cli.kernels import core
from robustam_cli.search.aligner import Beam

from support import speech
from support.models import random_model


def sums_of(model, arcs, frames, weights):
    sums = Statistics.zeros(model)
    sums.add(frames, Posteriors(arcs.posteriors(np.array(weights, float)), Scorer(model)))
    return sums


@pytest.mark.parametrize("length", [16, 45])
@pytest.mark.parametrize("shape", [{}, {"skips": True, "back": True}, {"streams": 2}])
def test_each_arc_is_as_baum_welch_on_its_own_frames(vector_path, shape, length):
    rng = np.random.default_rng(length)
    model = random_model(rng, **shape)
    frames = rng.normal(size=(length, model.dims)).astype(np.float32)
    spans, weights = (
        np.array([[0, 0, length], [1, 3, 9], [1, 5, 16], [3, 12, length]], np.int32),
        [0.5, 2, 1, 0.25],
    )
    arcs = core.PhoneArcs(model.topology, Scorer(model).mixtures, frames, spans)
    alone = [
        speech.accumulate(
            model, speech.corpus_of(model, [([model.hmm_names[hmm]], frames[start:end])]), Beam(0)
        )
        for hmm, start, end in spans
    ]
    assert arcs.log_likelihoods() == pytest.approx([each.log_likelihood for each in alone], rel=1e-5)
    found = sums_of(model, arcs, frames, weights)
    for name in ARRAYS:
        expected = sum(weight * getattr(each, name) for weight, each in zip(weights, alone, strict=True))
        assert getattr(found, name) == pytest.approx(expected, abs=0.02), name


def test_weights_cancel_and_an_arc_that_is_too_short_has_no_path():
    model = random_model(np.random.default_rng(0))
    frames, spans = (
        np.zeros((8, model.dims), np.float32),
        np.array([[0, 0, 8], [0, 0, 8], [1, 2, 4]], np.int32),
    )
    arcs = core.PhoneArcs(model.topology, Scorer(model).mixtures, frames, spans)
    assert arcs.log_likelihoods()[2] == -np.inf
    assert sums_of(model, arcs, frames, [1, -0.75, 1]).occupancy.sum() == pytest.approx(2, abs=0.01)
    assert not sums_of(model, arcs, frames, [0.5, -0.75, 0]).occupancy.any()


@pytest.mark.parametrize("span", [[9, 0, 4], [0, -1, 4], [0, 5, 4], [0, 0, 9]])
def test_an_arc_outside_the_model_or_the_frames_is_refused(span):
    model = random_model(np.random.default_rng(0))
    with pytest.raises(ValueError, match="an arc"):
        core.PhoneArcs(
            model.topology, Scorer(model).mixtures, np.zeros((8, model.dims), np.float32), np.int32([span])
        )
