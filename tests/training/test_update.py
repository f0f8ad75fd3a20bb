from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from robustam_cli.hmm.moments import Gaussian
from robustam_cli.hmm.priors import Priors
from robustam_cli.hmm.statistics import ARRAYS, Statistics
from robustam_cli.search.aligner import Beam
from robustam_cli.training.map_update import estimate
from robustam_cli.training.reestimate import Schedule, reestimate
from robustam_cli.training.update import update

from support.models import EVERYTHING, canonical, random_model, saved_and_loaded
from support.speech import accumulate, accumulate_groups, corpus_of, draw_corpus


def case(seed, **shape):
    """A corpus, and a model that is a little off the one that drew it."""
    rng = np.random.default_rng(seed)
    truth = random_model(rng, **shape)
    model = truth.with_gaussians(0.8 * truth.means + 0.3, 1.5 * truth.variances)
    return replace(model, stream_weights=np.ones_like(model.stream_weights)), draw_corpus(rng, truth, 40)


@pytest.mark.parametrize("viterbi", [False, True])
@pytest.mark.parametrize("flags", ["tmvw", "m", "v", "tw"])
@pytest.mark.parametrize("seed", range(4))
def test_a_pass_never_lowers_the_likelihood(seed, flags, viterbi):
    model, corpus = case(seed, **EVERYTHING)
    trained = reestimate(
        model, lambda hmms: [accumulate(hmms, corpus, Beam(0), viterbi)], Schedule.exactly(8), flags=flags
    )
    history = [tally.per_frame for tally in trained.passes]
    assert all(after >= before - 1e-4 for before, after in pairwise(history)), history
    assert history[-1] > history[0]


def test_training_finds_the_model_that_drew_the_data():
    rng = np.random.default_rng(0)
    truth = random_model(rng, components=1, skips=True, spread=4)
    corpus, start = draw_corpus(rng, truth, 400), truth.with_gaussians(truth.means + 0.5, 2 * truth.variances)
    model, _, passes = reestimate(start, lambda hmms: [accumulate(hmms, corpus)], Schedule(most=50))
    assert len(passes) < 50
    np.testing.assert_allclose(model.means, truth.means, atol=0.3)
    np.testing.assert_allclose(model.variances, truth.variances, rtol=0.3)
    np.testing.assert_allclose(model.transitions, truth.transitions, atol=0.08)


def test_statistics_add():
    model, corpus = case(0, **EVERYTHING)
    halves = corpus.utterances[:13], corpus.utterances[13:]
    whole = accumulate(model, corpus)
    for first, second in (
        [accumulate(model, corpus.subset(half)) for half in halves],
        accumulate_groups(model, corpus, halves),
    ):
        assert (first + second).tally.figures() == pytest.approx(whole.tally.figures())
        for name in ARRAYS:
            np.testing.assert_allclose(getattr(first + second, name), getattr(whole, name), atol=1e-9)


def test_folds_share_no_speaker_and_lose_no_utterance():
    _, corpus = case(0)
    speakers = {utterance: f"s{n % 7}" for n, utterance in enumerate(corpus.utterances)}
    folds = replace(corpus, speakers=speakers).folds(5)
    assert sorted(u for fold in folds for u in fold) == sorted(corpus.utterances)
    assert (len(folds), sum(len({speakers[u] for u in fold}) for fold in folds)) == (5, 7)


@pytest.mark.parametrize("priors", [None, Priors({}, 10.0)])
@pytest.mark.parametrize("seed", range(5))
def test_what_is_shared_stays_shared(tmp_path, seed, priors):
    model, corpus = case(seed, **EVERYTHING)
    new = estimate(model, accumulate(model, corpus), priors)
    assert (new.means != model.means).any()
    for name in ("mean_ties", "variance_ties", "component_gaussians", "hmm_transitions"):
        np.testing.assert_array_equal(getattr(new, name), getattr(model, name))
    assert canonical(saved_and_loaded(new, tmp_path, binary=True)) == canonical(new)


@pytest.mark.parametrize("flag", "tmvw")
def test_a_flag_updates_only_its_own_parameters(flag):
    model, corpus = case(0)
    new = update(model, accumulate(model, corpus), flag)
    for letter, name in zip("tmvw", ("transitions", "means", "variances", "weights"), strict=True):
        assert np.array_equal(getattr(new, name), getattr(model, name)) == (letter != flag)


@pytest.mark.parametrize("priors", [None, Priors({}, 10.0)])
def test_no_data_changes_nothing(priors):
    model, _ = case(0, **EVERYTHING)
    assert canonical(estimate(model, Statistics.zeros(model), priors)) == canonical(model)


@pytest.mark.parametrize("components", [1, 3])
def test_a_prior_keeps_a_rare_state_from_collapsing(components):
    model = random_model(np.random.default_rng(0), hmms=1, states=1, components=components, floor=True)
    model = replace(model, macro_names={"s": {0: "rare"}})
    statistics = accumulate(model, corpus_of(model, [(["a"], np.ones((1, 4)))] * 3))
    priors = Priors({"rare": Gaussian(np.zeros(4), np.ones(4))}, state_weight=9.0)

    assert (estimate(model, statistics, None).variances == model.variance_floor).any()
    shrunk = estimate(model, statistics, priors)
    assert shrunk.variances.min() > 0.5
    assert shrunk.transitions[0][1, 1] > 0.01
    if components == 1:
        np.testing.assert_allclose(shrunk.means, 3 / 12, rtol=1e-6)
        np.testing.assert_allclose(shrunk.variances, 1 - (3 / 12) ** 2, rtol=1e-6)


@pytest.mark.parametrize("priors", [None, Priors({}, 9.0, gaussian_weight=7.0, count_weight=2.0)])
def test_each_estimate_is_its_closed_form(priors):
    model, corpus = case(0, hmms=1, states=1, components=3)
    seen, (tau, extra) = accumulate(model, corpus), (7, 2) if priors else (0, 0)
    new, frames = estimate(model, seen, priors), seen.occupancy.sum()
    means, squares = (
        (sums + tau * sums.sum(axis=0) / frames) / (seen.occupancy + tau)[:, None]
        for sums in (seen.sums, seen.squares)
    )
    np.testing.assert_allclose([new.means, new.variances], [means, squares - means**2], rtol=1e-5)
    np.testing.assert_allclose(new.weights, (seen.occupancy + extra) / (frames + 3 * extra), rtol=1e-5)
    assert new.transitions[0][1, 2] == pytest.approx((5 * 40 + extra) / (frames + 2 * extra), rel=1e-4)
