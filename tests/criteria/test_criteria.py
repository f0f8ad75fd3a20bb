from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from robustam_cli.criteria.pic import independent_share, log_evidence
from robustam_cli.criteria.published_pic import PublishedPic, dirichlet_evidence
from robustam_cli.criteria.registry import CRITERIA
from robustam_cli.hmm.moments import Gaussian, Moments

from support.models import random_model
from support.speech import draw_states

FLOOR = np.zeros(3)


@pytest.mark.parametrize("tau", [0.5, 5, 100])
@pytest.mark.parametrize("count", [0, 1, 2, 40])
def test_the_evidence_is_the_product_of_sequential_student_t_predictions(tau, count):
    rng = np.random.default_rng(count)
    prior, frames = Gaussian(rng.normal(0, 1, 3), rng.uniform(0.5, 2, 3)), rng.normal(1, 2, (count, 3))
    mean, weight, scatter, expected = prior.mean, tau, tau * prior.variance, 0.0
    for frame in frames:
        expected += stats.t.logpdf(frame, weight, mean, np.sqrt(scatter * (weight + 1)) / weight).sum()
        scatter = scatter + weight / (weight + 1) * (frame - mean) ** 2
        mean, weight = (weight * mean + frame) / (weight + 1), weight + 1
    assert log_evidence(Moments.of_frames(frames), prior, tau) == pytest.approx(expected, abs=1e-8)


def test_description_length_changes_as_shinoda_says():
    rng, criterion = np.random.default_rng(0), CRITERIA["mdl"](penalty=1)
    yes, no = rng.normal(0, 1, (30, 3)), rng.normal(1, 2, (50, 3))
    sides = [np.vstack([yes, no]), yes, no]
    whole, first, second = (len(side) * np.log(side.var(axis=0)).sum() for side in sides)
    moments = [Moments.of_frames(side)[None] for side in sides]
    change = criterion.cost(moments[0], 1) - criterion.gain(*moments, None, FLOOR)
    assert change == pytest.approx((first + second - whole) / 2 + 3 * np.log(80))


def test_cross_validation_scores_each_fold_by_the_others():
    folds = np.random.default_rng(0).normal(0, 2, (4, 20, 3))
    expected = 0
    for held_out, frames in enumerate(folds):
        others = np.delete(folds, held_out, axis=0).reshape(-1, 3)
        expected += stats.norm.logpdf(frames, others.mean(axis=0), others.std(axis=0)).sum()
    moments, prior = (
        Moments.of_folds(map(Moments.of_frames, folds)),
        Gaussian(np.zeros((4, 3)), np.ones((4, 3))),
    )
    assert CRITERIA["cv"](tau=1e-9).score(moments, prior, FLOOR) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "settings", "cost"),
    [
        ("ml", {"threshold": 123}, 123),
        ("mdl", {"penalty": 2}, 2 * 3 * np.log(500)),
        ("bic", {}, 3 * np.log(500)),
        ("aic", {"penalty": 1.5}, 1.5 * 6),
        ("pic", {}, np.log(40)),
        ("cv", {}, np.log(4000)),
    ],
)
def test_a_split_costs_what_the_manual_says(name, settings, cost):
    root = Moments.of_frames(np.ones((500, 3)))[None]
    assert CRITERIA[name](**settings).cost(root, 40) == pytest.approx(cost)


def test_the_independent_share_is_the_visits_for_each_frame_that_the_model_draws():
    rng = np.random.default_rng(0)
    model = random_model(rng)
    slow = np.array([[0, 1, 0, 0, 0], [0, 0.9, 0.1, 0, 0], [0, 0, 0.8, 0.2, 0], [0, 0, 0, 0.5, 0.5], [0] * 5])
    model = replace(model, transitions=(slow,) * 4)
    states = np.array(draw_states(rng, model, "abcd" * 300))
    visits = 1 + np.count_nonzero(np.diff(states))
    assert independent_share(model, np.bincount(states)) == pytest.approx(visits / len(states), rel=0.03)


def test_the_dirichlet_evidence_is_the_product_of_the_predictions_of_eq_9():
    rng = np.random.default_rng(0)
    outcomes, eta = rng.integers(3, size=30), rng.uniform(0.1, 4, 3)
    learning, expected = eta.copy(), 0.0
    for outcome in outcomes:
        expected += np.log(learning[outcome] / learning.sum())
        learning[outcome] += 1
    assert dirichlet_evidence(np.bincount(outcomes), eta) == pytest.approx(expected)


def test_with_all_of_eq_13s_weight_a_child_continues_its_parents_predictions():
    rng, criterion = np.random.default_rng(0), PublishedPic(prior_weight=1)
    parent, child = (
        np.column_stack([rng.normal(1, 2, (n, 3)), rng.random(n) < 0.3]) for n in (40, 25)
    )  # The last column is 1 where the state is left.
    first, second = (Moments.of_frames(frames)[None] for frames in (parent, child))
    prior = Gaussian(np.zeros((1, 3)), np.ones((1, 3)))
    handed = criterion.hand_down(first, prior, FLOOR)
    assert criterion.frames_of(handed) == 45
    assert criterion.score(second, handed, FLOOR) == pytest.approx(
        criterion.score(first + second, prior, FLOOR) - criterion.score(first, prior, FLOOR)
    )
    halves = (Moments.of_frames(half)[None] for half in np.split(parent, 2))
    yes, no = halves
    sides = criterion.score(yes, handed, FLOOR) + criterion.score(no, handed, FLOOR)
    assert criterion.gain(first, yes, no, handed, FLOOR) == pytest.approx(
        sides - criterion.score(first, prior, FLOOR)
    )
    weaker = PublishedPic(prior_weight=0.2)
    assert weaker.frames_of(weaker.hand_down(first, prior, FLOOR)) == pytest.approx(9)


@pytest.mark.parametrize(("stay", "in_trees"), [(0.9, 0.1), (0.5, 0.2)])
def test_a_frame_weighs_at_most_a_fifth_in_a_tree_unless_a_weight_is_given(stay, in_trees):
    model = random_model(np.random.default_rng(0), states=1)
    model = replace(model, transitions=(np.array([[0, 1, 0], [0, stay, 1 - stay], [0, 0, 0]]),) * 4)
    pic, given = CRITERIA["pic"](), CRITERIA["pic"](data_weight=0.7)
    assert pic.fitted(model, np.ones(4)).frame_weight == pytest.approx(1 - stay)
    assert pic.fitted_for_trees(model, np.ones(4)).frame_weight == pytest.approx(in_trees)
    assert given.fitted_for_trees(model, np.ones(4)).frame_weight == 0.7
