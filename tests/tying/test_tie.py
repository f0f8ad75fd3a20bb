from dataclasses import replace

import numpy as np
import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.criteria.registry import CRITERIA, PUBLISHED_CRITERIA
from robustam_cli.hmm.context import Context
from robustam_cli.hmm.moments import Moments, implied_state_moments
from robustam_cli.hmm.trees import Question
from robustam_cli.tying.tie import tie_states
from robustam_cli.tying.unseen import add_unseen

from support.contexts import QUESTIONS, draw_moments, partition, planted_leaf, states_of, triphones
from support.models import canonical, saved_and_loaded

MDL = CRITERIA["mdl"]()


def alike(name):
    return 0


def recovers(name, leaf_of, seed, dims, **drawing):
    rng, criterion = np.random.default_rng([seed, dims]), CRITERIA[name]()
    if drawing.get("rare"):  # A true leaf may then hold less than MDL's default floor.
        criterion = CRITERIA[name](min_occupancy=10)
    model = triphones(rng, dims=dims)
    moments = draw_moments(rng, model, leaf_of, folds=5 if criterion.needs_folds else 1, **drawing)
    tied = tie_states(model, moments, QUESTIONS, criterion).model
    truth = partition(model.logical, lambda name: (Context.parse(name).phone, leaf_of(name)))
    return partition(model.logical, lambda name: states_of(tied, name)) == truth


@pytest.mark.parametrize("drawing", [{}, {"apart": 30}, {"rare": True}], ids=["plain", "far apart", "rare"])
@pytest.mark.parametrize("dims", [2, 13, 39])
@pytest.mark.parametrize("criterion", ["mdl", "pic", "cv"])
@pytest.mark.parametrize("leaf_of", [planted_leaf, alike])
def test_the_true_tree_is_found_and_nothing_more(leaf_of, criterion, dims, drawing):
    assert [seed for seed in range(5) if not recovers(criterion, leaf_of, seed, dims, **drawing)] == []


@pytest.mark.parametrize("seed", range(3))
def test_the_root_asks_the_likeliest_question_however_narrow_its_lead(seed):
    """No context matters here, so all the gains are small."""
    rng = np.random.default_rng(seed)
    model = triphones(rng, centres="a")
    moments = draw_moments(rng, model, alike)
    names = [name for name in model.logical if Context.parse(name).left]

    def log_likelihood(question):
        sides = partition(names, question.holds)
        pooled = (moments[[states_of(model, name)[0] for name in side]].sum().sum() for side in sides)
        return sum(-side.count / 2 * np.log(side.estimate().variance).sum() for side in pooled)

    tree = tie_states(model, moments, QUESTIONS, CRITERIA["ml"](threshold=0.01)).forest.trees[0]
    assert tree.splits[0].question == max(QUESTIONS, key=log_likelihood)


@pytest.fixture
def planted():
    rng = np.random.default_rng(0)
    model = triphones(rng)
    return model, draw_moments(rng, model, planted_leaf)


def test_a_cap_keeps_the_best_splits_of_the_whole_forest():
    def leaf_of(name):
        left, phone, right = Context.parse(name)
        return {"a": 0.5 * (left == "a"), "b": 3 * (left in ("a", "b")) + (right in ("c", "f"))}.get(phone, 0)

    rng = np.random.default_rng(0)
    model = triphones(rng)
    moments = draw_moments(rng, model, leaf_of, shift=2)
    everything = tie_states(model, moments, QUESTIONS, MDL)
    assert everything.model.states == 10
    for splits in range(5):
        capped = tie_states(model, moments, QUESTIONS, MDL, max_states=6 + splits)
        assert capped.model.states == 6 + splits
        assert capped.curve.made == everything.curve.made[:splits]
        assert capped.curve.forgone[0] == [*everything.curve.made, *everything.curve.forgone][splits]
        assert bool(capped.forest.trees[0].splits) == (splits == 4)
    with pytest.raises(InputError, match="alone have 6 states"):
        tie_states(model, moments, QUESTIONS, MDL, max_states=5)


def test_a_leaf_is_the_gaussian_of_its_members_frames(planted):
    model, moments = planted
    tied = tie_states(model, moments, QUESTIONS, MDL).model
    for names in partition(model.logical, lambda name: states_of(tied, name)):
        expected = moments[[states_of(model, name)[0] for name in names]].sum().sum().estimate()
        (gaussian,) = tied.component_gaussians[tied.components_of(np.array(states_of(tied, min(names))))]
        np.testing.assert_allclose(tied.means[gaussian], expected.mean, atol=1e-5)
        np.testing.assert_allclose(tied.variances[gaussian], expected.variance, rtol=1e-5)


def test_the_trees_lead_seen_and_unseen_triphones_to_their_states(planted):
    tied, forest, *_ = tie_states(*planted, QUESTIONS, MDL)
    bare = replace(tied, logical={name: hmm for hmm, name in enumerate(tied.hmm_names)})
    restored = add_unseen(bare, forest, [*tied.logical, "b-a", "a+d"])
    assert all(states_of(restored, name) == states_of(tied, name) for name in tied.logical)
    assert states_of(restored, "b-a") == states_of(tied, "b-a+b")
    assert states_of(restored, "a+d") == states_of(tied, "f-a+d")


def test_no_leaf_has_less_than_the_least_occupancy(planted):
    assert tie_states(*planted, QUESTIONS, CRITERIA["ml"](threshold=50, min_occupancy=900)).model.states == 8
    assert tie_states(*planted, QUESTIONS, CRITERIA["ml"](threshold=50, min_occupancy=2000)).model.states == 7


@pytest.mark.parametrize("criterion", ["mdl", "pic"])
def test_a_phone_with_no_data_is_named_and_keeps_its_gaussian(planted, caplog, criterion):
    model, moments = planted
    (state,) = states_of(model, "f")
    heard = np.arange(model.states) != state
    tied = tie_states(model, Moments(moments.values * heard[:, None, None]), QUESTIONS, CRITERIA[criterion]())
    assert "no data for f," in caplog.text
    np.testing.assert_allclose(tied.model.means[states_of(tied.model, "f")[0]], model.means[state], atol=1e-4)


@pytest.mark.parametrize("share", ["", "t", "m", "u", "v", "tmuvw"])
@pytest.mark.parametrize("streams", [1, 2])
def test_a_tied_model_is_the_same_once_saved_whatever_it_shares(tmp_path, share, streams):
    rng = np.random.default_rng(1)
    model = triphones(rng, states=3, components=2, streams=streams, share=share)
    moments = implied_state_moments(model, np.full(model.states, 50.0))[:, None]
    tied = tie_states(model, moments, QUESTIONS, MDL).model

    assert (tied.states, tied.streams, len(tied.transitions)) == (18, streams, len(model.transitions))
    ours, theirs = (
        np.array([s for name in model.logical for s in states_of(m, name)]) for m in (tied, model)
    )
    np.testing.assert_allclose(
        implied_state_moments(tied, np.ones(18))[ours].estimate().mean,
        moments[theirs, 0].estimate().mean,
        atol=1e-4,
    )
    assert canonical(saved_and_loaded(tied, tmp_path, binary=True)) == canonical(tied)


@pytest.mark.parametrize("lefts", ["a", "bcdef"])
def test_the_least_occupancy_holds_for_either_answer(lefts):
    rng = np.random.default_rng(0)
    model, question = triphones(rng, "a"), Question("L", tuple(f"{phone}-*" for phone in lefts))
    moments = draw_moments(rng, model, lambda name: name.startswith("a-"))  # 900 frames against 4,500
    sizes = [
        tie_states(model, moments, [question], CRITERIA["ml"](min_occupancy=least)).model.states
        for least in (890, 910)
    ]
    assert sizes == [7, 6]


def test_leaves_that_are_alike_are_joined_across_branches():
    def leaf_of(name):
        left, _, right = Context.parse(name)
        return int(left == "a" and right == "b")

    rng = np.random.default_rng(0)
    model = triphones(rng, "a")
    tied, forest, *_ = tie_states(model, draw_moments(rng, model, leaf_of), QUESTIONS, MDL)
    assert (len(forest.trees[0].splits), len(forest.trees[0].leaves), tied.states) == (2, 2, 7)


def test_a_leaf_of_pic_is_the_posterior_of_its_weighted_frames(planted):
    model, moments = planted
    tied, _, priors, _ = tie_states(model, moments, QUESTIONS, CRITERIA["pic"](tau=50, data_weight=0.25))
    for names in partition(model.logical, lambda name: states_of(tied, name)):
        own = moments[[states_of(model, name)[0] for name in names]].sum().sum()
        (state,) = states_of(tied, min(names))
        parent = priors.parents[tied.macro_names["s"][state]].mean
        np.testing.assert_allclose(
            tied.means[state], (own.sums / 4 + 50 * parent) / (own.count / 4 + 50), atol=1e-5
        )


def test_published_mdl_has_no_floor_and_joins_no_leaves():
    def leaf_of(name):
        left, _, right = Context.parse(name)
        return int(left == "a" and right == "b")

    rng = np.random.default_rng(0)
    model = triphones(rng, "a")
    moments = draw_moments(rng, model, leaf_of) * 0.4  # One true leaf has 60 frames.
    published, ours = (
        tie_states(model, moments, QUESTIONS, c).model for c in (PUBLISHED_CRITERIA["mdl"](), MDL)
    )
    alone = [
        [name for name in model.logical if states_of(tied, name) == states_of(tied, "a-a+b")] == ["a-a+b"]
        for tied in (published, ours)
    ]
    assert (published.states, alone) == (8, [True, False])


def test_published_pic_tells_contexts_apart_by_their_durations_alone():
    rng, criterion = np.random.default_rng(0), PUBLISHED_CRITERIA["pic"]()
    model = triphones(rng, "a")
    moments, even = draw_moments(rng, model, alike), np.full(model.states, 0.3)
    uneven = even.copy()
    uneven[[states_of(model, name)[0] for name in model.logical if name[:2] in ("a-", "d-")]] = 0.6
    first = [
        tie_states(model, moments, QUESTIONS, criterion, 7, leaving).forest.trees[0].splits[:1]
        for leaving in (uneven, even)
    ]
    assert [[split.question.name for split in own] == ["L_ad"] for own in first] == [True, False]
