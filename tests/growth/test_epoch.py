from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from robustam_cli.growth.bayes import posterior
from robustam_cli.growth.decisions import Rules, decide
from robustam_cli.growth.halving import GROUPS, speaker_groups
from robustam_cli.growth.measures import MEASURES
from robustam_cli.hmm.growth import Growth, wirings_of
from robustam_cli.hmm.moments import implied_state_moments, state_moments
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.hmm.statistics import total
from robustam_cli.search.decoder import Decoder, SearchSettings
from robustam_cli.training.update import update

from support.growth import batch, epoch_on, shifted, trained
from support.models import random_model
from support.speakers import exact_statistics
from support.speech import accumulate, accumulate_groups, align_first, corpus_of, draw_frames, lexicon_of


@pytest.fixture(scope="module")
def partly_changed():
    """450 states of two Gaussians. In the new batch, every ninth has moved by 0.7 standard deviations."""
    rng = np.random.default_rng(0)
    truth = random_model(rng, hmms=150, components=2, dims=13)
    model, growth = trained(truth, batch(rng, truth, 700, 30), passes=1)
    changed = np.arange(0, truth.states, 9)
    corpus = batch(rng, shifted(truth, changed, 0.7), 700, 30)
    return model, growth, accumulate_groups(model, corpus, speaker_groups(corpus)), changed


@pytest.mark.parametrize(("measure", "alpha"), [*product(MEASURES, [0.15]), ("fa", 0.05), ("fa", 0.3)])
def test_a_share_alpha_of_unchanged_states_split_and_the_changed_ones_are_found(
    partly_changed, measure, alpha
):
    model, growth, groups, changed = partly_changed
    decisions = decide(model, growth, groups, Rules(measure, alpha))
    moved = np.isin(decisions.tested, changed)
    assert moved.sum() == len(changed)
    assert decisions.split[~moved].mean() == pytest.approx(alpha, abs=0.05)
    assert decisions.split[moved].mean() >= 0.9


def test_a_gaussian_that_has_not_moved_is_its_own_heir(partly_changed):
    model, growth, groups, _ = partly_changed
    decisions = decide(model, growth, groups, Rules())
    assert len(decisions.components) > 500
    assert decisions.heirs.tolist() == decisions.components.tolist()


def known(rng, **shape):
    model = random_model(rng, **{"dims": 6, "spread": 3.0, **shape})
    return model, Growth.start(np.full(model.states, 500.0))


@pytest.mark.parametrize("doubled", list(product([False, True], repeat=3)))
def test_each_of_the_eight_topologies_trains_aligns_and_decodes(doubled):
    rng = np.random.default_rng(1)
    old, growth = known(rng, hmms=3)
    moved = np.array(old.hmm_states[1])[list(doubled)]
    new = shifted(old, moved, 1.5)
    corpus = batch(rng, new, 40)
    # Halves of a batch differ more than the batch differs from the truth, so only what moved can split.
    grown = epoch_on(old, growth, corpus, alpha=0.01).model
    assert [len(states) for states in grown.hmm_states] == [3, 3 + sum(doubled), 3]

    both = corpus, batch(rng, old, 40)
    before = total([accumulate(grown, part) for part in both])
    grown = update(grown, before)
    assert sum(accumulate(grown, part).log_likelihood for part in both) > before.log_likelihood

    words = list("bcbabbc")
    for source in (old, new):
        spoken = corpus_of(old, [(words, draw_frames(rng, source, words))])
        features = spoken.read(spoken.utterances[0])
        visits = align_first(grown, spoken).visits
        used = {
            grown.hmm_states[1][place - 1] for link, place, _, _ in visits if place and words[link] == "b"
        }
        assert sum(state >= old.states for state in used) == (sum(doubled) if source is new else 0)
        decoder = Decoder(grown, lexicon_of(a="a", b="b", c="c"), None, SearchSettings(lm_scale=1))
        assert [
            word.variant.output
            for word in decoder.decode(Scorer(grown), features).words
            if word.variant.output
        ] == words


def test_branches_are_entered_in_proportion_to_their_occupancies_and_never_from_each_other():
    rng = np.random.default_rng(2)
    old, growth = known(rng, hmms=2, states=2)
    epoch = epoch_on(old, growth, batch(rng, old, 30), always_split=True)
    n = epoch.growth.occupancy[list(epoch.model.hmm_states[0])]
    first, second, a = (
        n[:2] / n[:2].sum(),
        n[2:] / n[2:].sum(),
        epoch.growth.narrow(*wirings_of(epoch.model)[0])[1],
    )
    expected = [
        [0, *first, 0, 0, 0],
        [0, a[1, 1], 0, *a[1, 2] * second, 0],
        [0, 0, a[1, 1], *a[1, 2] * second, 0],
        [0, 0, 0, a[2, 2], 0, a[2, 3]],
        [0, 0, 0, 0, a[2, 2], a[2, 3]],
        [0] * 6,
    ]
    np.testing.assert_allclose(epoch.model.transitions_of(0), expected, atol=1e-6)
    np.testing.assert_array_equal(epoch.model.means[: old.gaussians], old.means)


@pytest.mark.parametrize(("gaussian_alpha", "as_published"), [(0, False), (0, True), (1, True)])
def test_a_state_that_is_not_split_has_the_moments_of_all_its_data(gaussian_alpha, as_published):
    rng = np.random.default_rng(3)
    old, growth = known(rng, spread=12.0)  # so that every pass aligns alike
    corpus = batch(rng, shifted(old, np.arange(old.states), 0.3), 60)
    epoch = epoch_on(
        old,
        growth,
        corpus,
        alpha=0,
        gaussian_alpha=gaussian_alpha,
        max_gaussians=3,
        as_published=as_published,
    )
    both = implied_state_moments(old, growth.occupancy) + state_moments(old, accumulate(old, corpus))
    found = implied_state_moments(epoch.model, epoch.growth.occupancy)
    np.testing.assert_allclose(found.values, both.values, rtol=1e-4, atol=1e-2)
    assert set(epoch.model.mixture_sizes) == {2 + gaussian_alpha}


def test_speech_like_an_earlier_batch_joins_that_batchs_branch():
    rng = np.random.default_rng(4)
    old, growth = known(rng)
    new = shifted(old, np.arange(old.states), 1.5)
    second = epoch_on(old, growth, batch(rng, new, 80))
    assert second.model.states == 2 * old.states
    for source, branch in ((old, 0), (new, 1)):
        third = epoch_on(second.model, second.growth, batch(rng, source, 80), alpha=0.01)
        assert (third.decisions.closest // old.states == branch).all()
        assert third.decisions.split.sum() <= 2


@pytest.mark.parametrize("as_published", [False, True])
def test_a_state_with_too_little_data_for_a_test_merges_it(as_published):
    rng = np.random.default_rng(5)
    old, growth = known(rng, hmms=2)
    sentences = [["a"] * 10 + ["b"] * (n < 5) for n in range(20)]
    corpus = corpus_of(old, [(words, draw_frames(rng, old, words)) for words in sentences])
    epoch = epoch_on(old, growth, corpus, always_split=True, max_gaussians=1, as_published=as_published)
    assert [len(states) for states in epoch.model.hmm_states] == [6, 3]
    assert epoch.model.mixture_sizes.tolist() == [2] * 6 + [1] * 3
    new = state_moments(old, accumulate(old, corpus))[3:6]
    both = implied_state_moments(old, growth.occupancy)[3:6] + new
    found = implied_state_moments(epoch.model, epoch.growth.occupancy)[3:6]
    assert new.count.min() >= 5
    np.testing.assert_allclose(found.count, both.count, atol=0.5)
    np.testing.assert_allclose(found.estimate().mean, both.estimate().mean, atol=0.01)


@settings(max_examples=12, deadline=None)
@given(
    st.integers(0, 10**6),
    st.lists(st.integers(1, 24), min_size=1, max_size=3),
    st.fixed_dictionaries(
        {
            "alpha": st.sampled_from([0, 0.15, 1]),
            "gaussian_alpha": st.sampled_from([0, 0.05, 1]),
            "max_gaussians": st.sampled_from([1, 64]),
            "as_published": st.booleans(),
        }
    ),
)
def test_growth_never_loses_occupancy(seed, batches, rules):
    rng = np.random.default_rng(seed)
    truth, growth = known(rng, hmms=5, uneven=True, share="s")
    model = truth
    for utterances in batches:
        corpus = batch(rng, shifted(truth, np.arange(0, truth.states, 2), rng.normal()), utterances)
        epoch = epoch_on(model, growth, corpus, **rules)
        gained = epoch.growth.occupancy - np.pad(growth.occupancy, (0, epoch.model.states - model.states))
        assert gained.min() >= 0
        assert gained.sum() == pytest.approx(epoch.tally.frames, rel=1e-4)
        model, growth = epoch.model, epoch.growth


def test_a_duration_is_that_of_the_old_and_the_new_frames_together():
    rng = np.random.default_rng(7)
    old, growth = known(rng, hmms=2, states=1, spread=8.0)
    slow, fast = (np.array([[0, 1, 0], [0, stay, 1 - stay], [0, 0, 0]], np.float32) for stay in (0.9, 0.5))
    old, new = (replace(old, transitions=(matrix, matrix.copy())) for matrix in (slow, fast))
    corpus = corpus_of(old, [(["a", "b"] * 10, draw_frames(rng, new, ["a", "b"] * 10)) for _ in range(20)])
    epoch = epoch_on(old, growth, corpus, alpha=0)
    leaving = (500 * 0.1 + 200) / epoch.growth.occupancy[0]
    assert epoch.model.transitions_of(0)[1, 1:] == pytest.approx([1 - leaving, leaving], abs=1e-3)


def test_the_criterion_gives_a_new_branch_the_gaussians_that_its_data_has():
    rng = np.random.default_rng(8)
    old, growth = known(rng, hmms=1, states=1, components=1)
    for components in (1, 3):
        truth = shifted(
            random_model(rng, hmms=1, states=1, components=components, dims=6, spread=3.0), [0], 1
        )
        sizes = [
            epoch_on(old, growth, batch(rng, truth, 60), as_published=form, measure="kld").model.mixture_sizes
            for form in (False, True)
        ]
        assert [own.tolist() for own in sizes] == [[1, components], [1, 1]]


@pytest.mark.parametrize("seed", range(4))
def test_any_model_grows_to_fit_its_new_data(seed):
    rng = np.random.default_rng(seed)
    shape = {"share": "stmuvw", "uneven": True, "skips": True, "back": True, "tee": True, "aliases": True}
    model, growth = known(rng, hmms=6, components=3, streams=1 + seed % 3, **shape)
    truth = model
    for move in (1.0, -1.0):
        corpus = batch(rng, shifted(truth, np.arange(0, truth.states, 2), move), 40)
        before = accumulate(model, corpus).log_likelihood
        model, growth = epoch_on(model, growth, corpus, measure=list(MEASURES)[seed])[:2]
        assert accumulate(model, corpus).log_likelihood > before
        np.testing.assert_allclose(np.bincount(model.component_mixtures, model.weights), 1, atol=1e-5)
        for matrix in model.transitions:
            np.testing.assert_allclose(matrix[:-1].sum(axis=1), 1, atol=1e-5)


def test_many_speakers_share_a_few_groups_and_few_are_divided_with_a_warning(caplog):
    rng = np.random.default_rng(6)
    corpus = batch(rng, random_model(rng), 200, length=1, speakers=100)
    groups = speaker_groups(corpus)
    assert len(groups) == GROUPS and not caplog.text
    assert sum(len({corpus.speakers[u] for u in group}) for group in groups) == 100
    assert len(speaker_groups(replace(corpus, speakers=dict.fromkeys(corpus.utterances, "one")))) == GROUPS
    assert "halve utterances" in caplog.text


def test_a_new_state_is_the_map_estimate_from_its_old_self():
    old = random_model(np.random.default_rng(0), hmms=1, states=1)
    counts = np.array([30.0, 10.0])
    new = posterior(old, exact_statistics(old, counts, old.means + 2, old.variances), tau=10)
    np.testing.assert_allclose(new.means, old.means + np.array([[1.5], [1]]), atol=1e-5)
    np.testing.assert_allclose(new.weights, (counts + 20 * old.weights) / 60, rtol=1e-5)


def test_each_new_gaussian_joins_the_old_one_that_it_is_like():
    rng = np.random.default_rng(3)
    old, growth = known(rng)
    grown = epoch_on(old, growth, batch(rng, old, 60), alpha=0, gaussian_alpha=0).model
    np.testing.assert_allclose(grown.means, old.means, atol=0.4)


def test_as_published_the_chi_squared_test_finds_the_states_that_changed():
    rng = np.random.default_rng(9)
    old, growth = known(rng, dims=39)
    changed = np.isin(old.component_states, [1, 5])[:, None]
    new = old.with_gaussians(old.means + changed * rng.normal(0, 4, old.means.shape), old.variances)
    decisions = epoch_on(old, growth, batch(rng, new, 60), as_published=True).decisions
    assert decisions.tested[decisions.split].tolist() == [1, 5]
    np.testing.assert_allclose(decisions.p_value, stats.chi2.sf(decisions.statistic, 4 * 2), atol=1e-9)
