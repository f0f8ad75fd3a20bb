import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

from robustam_cli.hmm.moments import implied_state_moments
from robustam_cli.hmm.source_weights import Weights
from robustam_cli.interpolation.union import interpolate, reduced

from support.models import random_model
from support.oracles import mixture_scores, state_scores
from support.sources import another_source

WEIGHTS = Weights(np.array([0.2, 0.5, 0.3]))


def three_sources(seed, **shape):
    rng = np.random.default_rng(seed)
    first = random_model(rng, uneven=True, **shape)
    models = [first, another_source(rng, first), another_source(rng, first, components=4)]
    return models, rng.normal(0, 2, (20, first.dims))


@given(st.integers(0, 1000), st.sampled_from(["", "st", "stmuv"]), st.sampled_from([1, 2]))
def test_a_mixtures_density_is_the_weighted_sum_of_its_sources(seed, share, streams):
    models, frames = three_sources(seed, share=share, streams=streams)
    parts, union = [mixture_scores(model, frames) for model in models], interpolate(models, WEIGHTS)
    expected = logsumexp(parts, axis=0, b=WEIGHTS.overall[:, None, None])
    assert np.allclose(mixture_scores(union.hmms, frames), expected, atol=1e-4)
    assert np.allclose(mixture_scores(union.source(2), frames), parts[2], atol=1e-4)


def test_a_phone_with_its_own_weights_uses_them_and_the_rest_the_overall_ones():
    models, frames = three_sources(0)
    union = interpolate(models, Weights(np.array([1.0, 0, 0]), {"b": np.array([0, 0, 1.0])})).hmms
    of_b = np.isin(np.arange(union.states), union.hmm_states[1])
    expected = np.where(of_b, state_scores(models[2], frames), state_scores(models[0], frames))
    assert np.allclose(state_scores(union, frames), expected, atol=1e-4)
    assert union.weights.min() > 0


def test_reweighting_gives_the_model_that_those_weights_would_have_made():
    models, _ = three_sources(1)
    reweighted = interpolate(models, Weights.equal(3)).reweighted(WEIGHTS.overall)
    assert np.allclose(reweighted.weights, interpolate(models, WEIGHTS).hmms.weights)


@given(st.integers(0, 1000), st.integers(1, 7), st.sampled_from([1, 2]))
def test_merging_keeps_each_states_mean_and_variance_and_every_sources_share(seed, most, streams):
    union = interpolate(three_sources(seed, streams=streams)[0], WEIGHTS)
    small, once = reduced(union, most), np.ones(union.hmms.states)
    assert np.array_equal(small.hmms.mixture_sizes, np.minimum(union.hmms.mixture_sizes, most))
    before, after = (implied_state_moments(model.hmms, once).values for model in (union, small))
    assert np.allclose(before, after, atol=1e-4)
    assert np.allclose(small.shares @ WEIGHTS.overall, small.hmms.weights, atol=1e-6)


def test_gaussians_that_sources_have_in_common_merge_first():
    models, frames = three_sources(2)
    twice = reduced(interpolate([models[2]] * 2, Weights(np.array([0.3, 0.7]))), 4).hmms
    assert np.allclose(state_scores(twice, frames), state_scores(models[2], frames), atol=1e-3)


def test_the_unions_transitions_are_the_weighted_mean_of_its_sources():
    models = [random_model(np.random.default_rng(seed)) for seed in range(3)]
    expected = sum(w * np.array(model.transitions) for w, model in zip(WEIGHTS.overall, models, strict=True))
    assert np.allclose(interpolate(models, WEIGHTS).hmms.transitions, expected)
