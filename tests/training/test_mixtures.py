from dataclasses import replace

import numpy as np
import pytest
from scipy.special import log_softmax
from scipy.stats import norm

from robustam_cli.hmm.editing import take_components
from robustam_cli.hmm.moments import Gaussian, implied_state_moments
from robustam_cli.model.directory import load_model, save_model
from robustam_cli.model.model import Model
from robustam_cli.training.merging import merge_components, shared_information
from robustam_cli.training.mixtures import mix_up

from support.contexts import states_of
from support.models import EVERYTHING, canonical, random_model, saved_and_loaded
from support.speech import draw_corpus, save_corpus

TRUE_SIZES = [1, 2, 3, 4]


def state_gaussians(model):
    return implied_state_moments(model, np.ones(model.states)).estimate()


@pytest.mark.parametrize("seed", range(6))
def test_splitting_keeps_each_states_mean_and_what_it_shares(tmp_path, seed):
    model = random_model(np.random.default_rng(seed), **EVERYTHING)
    grown = mix_up(model, 5)

    assert (grown.mixture_sizes == 5).all()
    np.testing.assert_allclose(np.bincount(grown.component_mixtures, grown.weights), 1, rtol=1e-6)
    np.testing.assert_allclose(state_gaussians(grown).mean, state_gaussians(model).mean, atol=1e-5)
    assert (grown.hmm_states, grown.hmm_transitions) == (model.hmm_states, model.hmm_transitions)
    assert sorted(grown.macro_names["v"].values()) == sorted(model.macro_names["v"].values())
    assert canonical(saved_and_loaded(grown, tmp_path, binary=True)) == canonical(grown)
    assert canonical(mix_up(model, 1)) == canonical(model)


@pytest.mark.parametrize("size", [2, 3, 4, 8, 16])
def test_no_two_gaussians_of_a_split_mixture_are_the_same(size):
    """Twins get the same statistics, so no training could part them."""
    grown = mix_up(random_model(np.random.default_rng(0), hmms=1, states=1, components=1), size)
    assert len(np.unique(grown.means.round(4), axis=0)) == size


@pytest.mark.parametrize("seed", range(4))
def test_merging_keeps_each_states_mean_and_variance(tmp_path, seed):
    model = random_model(np.random.default_rng(seed), **EVERYTHING)
    merged = merge_components(model, model.mixture_offsets[model.component_mixtures])
    assert (merged.mixture_sizes == 1).all()
    np.testing.assert_allclose(state_gaussians(merged), state_gaussians(model), atol=1e-4)
    assert canonical(saved_and_loaded(merged, tmp_path, binary=True)) == canonical(merged)


@pytest.fixture(scope="module", params=[0, 1, 2])
def known(request, tmp_path_factory):
    """A model with `TRUE_SIZES`, and the options for data drawn from it."""
    rng = np.random.default_rng(request.param)
    model = random_model(rng, states=1, components=4, dims=8, spread=3, floor=True)
    kept = np.concatenate([4 * state + np.arange(size) for state, size in enumerate(TRUE_SIZES)])
    model = replace(
        take_components(model, kept, np.array(TRUE_SIZES)),
        weights=1 / np.repeat(TRUE_SIZES, TRUE_SIZES),
        transitions=(np.array([[0, 1, 0], [0, 0.85, 0.15], [0, 0, 0]]),) * 4,
    )
    return model, save_corpus(draw_corpus(rng, model, 40, 20), tmp_path_factory.mktemp("known"))


@pytest.mark.parametrize("criterion", ["mdl", "pic", "cv"])
def test_a_state_with_no_data_does_not_grow(robustam, tmp_path, criterion):
    rng = np.random.default_rng(0)
    model = random_model(rng, components=1)
    data = save_corpus(draw_corpus(rng, replace(model, logical={"a": 0})), tmp_path)
    save_model(tmp_path / "start", Model(model))
    robustam("mix-up", "-H", tmp_path / "start", "--criterion", criterion, *data, "-o", tmp_path / "sized")
    assert (load_model([tmp_path / "sized"]).hmms.mixture_sizes[3:] == 1).all()


@pytest.mark.parametrize("start", ["below", "above"])
@pytest.mark.parametrize("criterion", ["mdl", "pic", "cv"])
def test_a_criterion_finds_the_true_number_of_gaussians(robustam, known, tmp_path, criterion, start):
    truth, data = known
    single = merge_components(truth, truth.mixture_offsets[truth.component_mixtures])
    save_model(tmp_path / "start", Model(single if start == "below" else mix_up(truth, 8)))
    robustam("mix-up", "-H", tmp_path / "start", "--criterion", criterion, *data, "-o", tmp_path / "sized")
    sized = load_model([tmp_path / "sized"]).hmms
    assert [sized.mixture_sizes[states_of(sized, name)[0]] for name in truth.hmm_names] == TRUE_SIZES


@pytest.mark.parametrize(("shift", "spread"), [(0.0, 1.0), (0.3, 1.0), (0.0, 1.4), (0.2, 1.3), (5.0, 1.0)])
def test_the_shared_information_is_what_drawn_frames_tell_of_their_gaussian(shift, spread):
    rng, weights = np.random.default_rng(0), np.array([0.3, 0.7])
    means, variances = np.outer([0, shift], np.ones(20)), np.outer([1, spread], np.ones(20))
    drawn = rng.choice(2, 20000, p=weights)
    frames = rng.normal(means[drawn], np.sqrt(variances[drawn]))
    scores = norm.logpdf(frames[:, None], means, np.sqrt(variances)).sum(axis=-1) + np.log(weights)
    told = np.mean((log_softmax(scores, axis=1) - np.log(weights))[np.arange(len(drawn)), drawn])
    found = shared_information(
        Gaussian(means[:1], variances[:1]), Gaussian(means[1:], variances[1:]), weights[:1]
    )
    assert found[0] == pytest.approx(told, abs=0.02)
