from dataclasses import replace

import numpy as np
import pytest

from robustam_cli.adaptation.adapter import Adapter
from robustam_cli.adaptation.bias import Bias
from robustam_cli.adaptation.cmllr import Cmllr, feature_equations
from robustam_cli.adaptation.method import CannotAdapt
from robustam_cli.adaptation.mllr import Mllr
from robustam_cli.adaptation.regression import blocks_of
from robustam_cli.adaptation.regression_tree import build_regression_tree
from robustam_cli.adaptation.smaplr import Smaplr
from robustam_cli.features.kind import ParameterKind
from robustam_cli.hmm.gaussian_tree import GaussianTree
from robustam_cli.hmm.scorer import Scorer, transformed
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.hmm.transforms import FEATURES, MEANS, Transform
from robustam_cli.passes.runner import Runner
from robustam_cli.search.aligner import Aligner
from robustam_cli.training.update import update
from robustam_cli.workflows.train_sat import SatPlan, train_canonical

from support.models import random_model
from support.oracles import component_scores
from support.speakers import exact_statistics, random_matrix, speakers_corpus
from support.speech import accumulate, draw_corpus, graphs_of, pass_of

SHAPES = {"full": [6], "block": [3, 3], "diagonal": [1] * 6, (2, 4): [2, 4]}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def model(rng):
    return replace(random_model(rng, hmms=12, dims=6, spread=3), kind=ParameterKind("USER", frozenset("D")))


def planted(rng, model, tree, kind=MEANS, sizes=None):
    matrices = [random_matrix(rng, model.dims, sizes) for _ in range(tree.classes.max() + 1)]
    return Transform(kind, np.array(matrices), tree.classes)


def assert_same(found, truth, tolerance):
    np.testing.assert_allclose(
        found.matrices[found.assignment], truth.matrices[truth.assignment], atol=tolerance
    )


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("method", [Mllr, Smaplr])
def test_regression_recovers_a_planted_transform_for_each_class(rng, model, method, shape):
    tree = build_regression_tree(model, 3)
    truth = planted(rng, model, tree, sizes=SHAPES[shape])
    statistics = exact_statistics(model, 1e7, truth.of_rows(model.means), model.variances)
    assert_same(method(regression_tree=tree, matrix=shape).estimate(model, statistics), truth, 1e-3)


def test_each_stream_gets_its_own_transform(rng):
    model = random_model(rng, hmms=12, dims=6, streams=2)
    truth = transformed(
        model, [Transform(MEANS, random_matrix(rng, 6, [3, 3])[None], np.zeros(144, int))]
    ).model
    found = (
        Mllr(matrix="full", classes=4)
        .fitted(model)
        .estimate(model, exact_statistics(model, 1e3, truth.means, 1))
    )
    np.testing.assert_allclose(transformed(model, [found]).model.means, truth.means, atol=1e-4)


def test_bias_recovers_planted_shifts(rng, model):
    tree = build_regression_tree(model, 4)
    shifted = model.means + rng.normal(size=(4, 6))[tree.classes]
    found = Bias(regression_tree=tree).estimate(model, exact_statistics(model, 100, shifted, model.variances))
    np.testing.assert_allclose(found.of_rows(model.means), shifted, atol=1e-5)


@pytest.mark.parametrize("tau", [0, 20])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_cmllr_recovers_a_planted_transform_of_the_frames(rng, model, shape, tau):
    matrix = random_matrix(rng, 6, SHAPES[shape])
    corpus = speakers_corpus(rng, model, {"one": matrix}, utterances=40, length=30)
    adapter = Adapter(model, Cmllr(passes=3, classes=1, matrix=shape, tau=tau))
    found = adapter.from_speech(pass_of(model, corpus), Runner(1), Scorer(model)).transform
    np.testing.assert_allclose(found.matrices[0], matrix, atol=0.05)


def test_a_class_with_too_little_data_takes_its_parents_transform(rng, model):
    tree = build_regression_tree(model, 2)
    truth = planted(rng, model, tree)
    statistics = exact_statistics(model, np.where(tree.classes, 0, 500), truth.of_rows(model.means), 1)
    found = Mllr(regression_tree=tree, matrix="full").estimate(model, statistics)
    assert_same(found, replace(truth, assignment=0 * truth.assignment), 1e-5)


def test_two_gaussians_are_singular_for_mllr_but_not_for_smaplr(model):
    statistics = exact_statistics(model, 5000 * (np.arange(model.gaussians) < 2), model.means + 1, 1)
    with pytest.raises(CannotAdapt, match="singular"):
        Mllr().fitted(model).estimate(model, statistics)
    moved = Smaplr().fitted(model).estimate(model, statistics).of_rows(model.means) - model.means
    np.testing.assert_allclose(moved[:2], 1, atol=0.1)
    assert np.abs(moved).max() < 3


def test_smaplr_with_no_data_is_the_identity(model):
    found = Smaplr().fitted(model).estimate(model, Statistics.zeros(model))
    assert_same(found, Transform.identity(MEANS, model), 0)


def test_a_frame_scores_as_its_transform_does_times_the_determinant(rng, model, vector_path):
    truth = planted(rng, model, build_regression_tree(model, 3), FEATURES)
    frames = rng.normal(0, 3, (20, 6)).astype(np.float32)
    each = [
        component_scores(model, frames @ m[:, :-1].T + m[:, -1]) + np.log(abs(np.linalg.det(m[:, :-1])))
        for m in truth.matrices
    ]
    expected = np.logaddexp.reduceat(np.choose(truth.assignment, each), model.mixture_offsets[:-1], axis=1)
    np.testing.assert_allclose(Scorer(model, truth).log_densities(frames, np.arange(36)), expected, rtol=1e-4)


def test_statistics_and_cross_products_equal_their_definitions(rng, model, vector_path):
    tree, corpus = GaussianTree.of_classes(rng.integers(3, size=72)), draw_corpus(rng, model, 1, 10)
    truth, (utterance,) = planted(rng, model, tree, FEATURES), corpus.utterances
    scorer, frames = Scorer(model, truth), corpus.read(utterance).frames
    posteriors = Aligner(model, graphs_of(model, corpus)).posteriors(
        scorer, utterance, corpus.read(utterance)
    )
    sums, grams = np.zeros((72, 6)), np.zeros((tree.nodes, 6, 7, 7))
    for t, g, weight in zip(posteriors.frames(), posteriors.components(), posteriors.weights(), strict=True):
        zeta = np.append(frames[t], 1)
        sums[g] += weight * truth.matrices[truth.assignment[g]] @ zeta
        grams[tree.holders[g]] += weight / model.variances[g][:, None, None] * np.outer(zeta, zeta)
    kind = Cmllr(regression_tree=tree, matrix="full").accumulator(model)
    products = accumulate(model, corpus, accumulator=kind, transforms=scorer)
    np.testing.assert_allclose(
        accumulate(model, corpus, transforms=scorer, parents=scorer).sums, sums, atol=1e-4
    )
    np.testing.assert_allclose(feature_equations(products)[0].gram[:, 0], grams, rtol=1e-5, atol=1e-4)


def test_a_diagonal_transform_folds_into_the_model_exactly(rng, model):
    truth = planted(rng, model, build_regression_tree(model, 3), FEATURES, [1] * 6)
    frames, states = rng.normal(0, 3, (20, 6)).astype(np.float32), np.arange(36)
    folded = Scorer(Scorer(model, truth).folded()).log_densities(frames, states)
    np.testing.assert_allclose(folded, Scorer(model, truth).log_densities(frames, states), rtol=1e-4)


def test_transforms_of_the_features_apply_parent_first(rng, model):
    first, second = (planted(rng, model, build_regression_tree(model, n), FEATURES) for n in (2, 3))
    both = transformed(model, [first, second]).transform
    np.testing.assert_allclose(both.of_rows(model.means), second.of_rows(first.of_rows(model.means)))


def test_blocks_follow_the_orders_of_differences_when_the_energy_is_dropped(rng):
    model = replace(random_model(rng, dims=8), kind=ParameterKind("MFCC", frozenset("EDAN")))
    assert [part.tolist() for part in blocks_of(model, "block")] == [[[0, 1]], [[2, 3, 4], [5, 6, 7]]]


def test_sat_takes_the_speakers_spread_out_of_the_variances(rng, model):
    matrices = {name: random_matrix(rng, 6, [3, 3], 0.15) for name in "abcdefgh"}
    corpus = speakers_corpus(rng, model, matrices, utterances=12, length=20)
    pooled = update(model, accumulate(model, corpus))
    trained = train_canonical(pass_of(pooled, corpus), SatPlan(), Runner(1))
    history = [tally.per_frame for tally in trained.passes]
    assert history == sorted(history)
    assert np.mean(pooled.variances / model.variances) > 1.4
    assert np.mean(trained.model.variances / pooled.variances) < 0.8
    assert all(
        np.array_equal(a, b) for a, b in zip(trained.model.transitions, pooled.transitions, strict=True)
    )


@pytest.mark.parametrize("method", [Bias(classes=1), Mllr(classes=1, matrix="full")], ids=["bias", "mllr"])
def test_where_no_transform_fits_the_estimate_is_that_of_weighted_least_squares(rng, model, method):
    counts, wanted = rng.uniform(10, 50, 72), model.means + rng.normal(size=(72, 6))
    found = (
        method.fitted(model).estimate(model, exact_statistics(model, counts, wanted, 1)).of_rows(model.means)
    )
    inputs = np.column_stack([model.means, np.ones(72)])[:, -1 if method.name == "bias" else 0 :]
    for d, scale in enumerate(np.sqrt(counts / model.variances.T)):
        row = np.linalg.lstsq(inputs * scale[:, None], (wanted - model.means)[:, d] * scale)[0]
        np.testing.assert_allclose(found[:, d], model.means[:, d] + inputs @ row, atol=1e-4)


def test_a_class_under_the_threshold_takes_its_parents_bias(model):
    model = model.with_gaussians(model.means, 1)
    tree = GaussianTree(np.array([-1, 0, 0]), 1 + np.arange(72) // 36)
    shifts = np.repeat([4.0, 1.0], 36)[:, None]
    statistics = exact_statistics(model, np.repeat([1, 2], 36), model.means + shifts, 1)
    moved = Bias(regression_tree=tree).estimate(model, statistics).of_rows(model.means) - model.means
    np.testing.assert_allclose(moved[:, 0], np.repeat([2.0, 1.0], 36), atol=1e-5)


def test_smaplrs_prior_is_its_parents_transform_and_worth_tau_frames(model):
    """All means are 0 and all variances 1, so each node has only an offset to find."""
    model = model.with_gaussians(0, 1)
    tree = GaussianTree(np.array([-1, 0, 0]), 1 + np.arange(72) // 36)
    statistics = exact_statistics(model, 100 / 36, np.repeat([6.0, 2.0], 36)[:, None] + model.means, 1)
    moved = Smaplr(regression_tree=tree, tau=200).estimate(model, statistics).of_rows(model.means)
    root = (600 + 200) / (200 + 200)
    np.testing.assert_allclose(moved[[0, -1], 0], (np.array([600, 200]) + 200 * root) / 300, rtol=1e-5)
