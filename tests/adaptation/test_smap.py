from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustam_cli.adaptation.auto import Auto
from robustam_cli.adaptation.kmeans_tree import build_gaussian_tree, divergences
from robustam_cli.adaptation.map import Map, map_estimate
from robustam_cli.adaptation.smap import PublishedSmap, Smap, smap
from robustam_cli.hmm.gaussian_tree import silence_gaussians
from robustam_cli.hmm.statistics import Statistics

from support.models import EVERYTHING, random_model, renamed
from support.speakers import exact_statistics

SEEDS = st.integers(0, 10_000)


def shifted_statistics(rng, model, frames):
    occupancy = rng.exponential(frames, model.gaussians) * (rng.random(model.gaussians) < 0.7)
    means = model.means + rng.normal(0.5, 1, model.means.shape)
    return exact_statistics(model, occupancy, means, model.variances * rng.uniform(0.5, 2, model.means.shape))


def layers_above(tree, gaussian):
    """The Gaussians under each node from the root down to this Gaussian, which is the last layer."""

    def path(node):
        return [] if node < 0 else [*path(tree.parents[node]), node]

    paths = [path(node) for node in tree.holders]
    return [*([g for g, own in enumerate(paths) if node in own] for node in paths[gaussian]), [gaussian]]


def normalised(model, statistics, members):
    """Γ, and the ML mean and variance of y = (x − μ)/σ over these Gaussians."""
    n, mean, variance = statistics.occupancy[members, None], model.means[members], model.variances[members]
    total = n.sum() or 1.0
    nu = ((statistics.sums[members] - n * mean) / np.sqrt(variance)).sum(axis=0) / total
    scatter = statistics.squares[members] - 2 * mean * statistics.sums[members] + n * mean * mean
    return n.sum(), nu, (scatter / variance).sum(axis=0) / total - nu**2


@given(SEEDS, st.sampled_from([1, 3]))
def test_a_leaf_mean_is_the_weighted_sum_of_equations_13_and_14(seed, growth):
    rng, tau = np.random.default_rng(seed), 7.0
    model = random_model(rng, hmms=5)
    tree, statistics = build_gaussian_tree(model), shifted_statistics(rng, model, 5)
    adapted = smap(model, statistics, tree, tau, 10, growth)
    for gaussian in rng.choice(model.gaussians, 4):
        layers = [normalised(model, statistics, members) for members in layers_above(tree, gaussian)]
        counts = np.array([count for count, _, _ in layers])
        taus = tau * growth ** np.append(len(tree.levels) - np.arange(len(layers) - 1), 0)
        kept = taus / (counts + taus)
        weights = [(1 - kept[k]) * kept[k + 1 :].prod() for k in range(len(layers))]
        nu = sum(weight * mean for weight, (_, mean, _) in zip(weights, layers, strict=True))
        expected = model.means[gaussian] + np.sqrt(model.variances[gaussian]) * nu
        np.testing.assert_allclose(adapted.means[gaussian], expected, atol=1e-5)


@given(SEEDS)
def test_a_leaf_variance_follows_equation_12_from_the_root_down(seed):
    rng, tau, xi = np.random.default_rng(seed), 7.0, 11.0
    model = random_model(rng, hmms=5)
    tree, statistics = build_gaussian_tree(model), shifted_statistics(rng, model, 5)
    gaussian, nu, eta = rng.integers(model.gaussians), 0.0, 1.0
    for members in layers_above(tree, gaussian):
        count, mean, variance = normalised(model, statistics, members)
        eta = (xi * eta + count * variance + tau * count / (tau + count) * (mean - nu) ** 2) / (xi + count)
        nu = (count * mean + tau * nu) / (count + tau)
    adapted = smap(model, statistics, tree, tau, xi)
    np.testing.assert_allclose(adapted.variances[gaussian], model.variances[gaussian] * eta, rtol=1e-4)


@pytest.mark.parametrize("method", [Map(), Smap(), Auto()], ids=lambda method: method.name)
def test_with_no_data_the_model_is_unchanged(method):
    model = random_model(np.random.default_rng(0), hmms=8, **EVERYTHING)
    adapted = method.fitted(model).estimate(model, Statistics.zeros(model))
    assert adapted.fingerprint == model.fingerprint
    assert (adapted.mean_ties == model.mean_ties).all()


@pytest.mark.parametrize("method", [Smap(), Auto()], ids=lambda method: method.name)
@pytest.mark.parametrize("streams", [1, 2])
def test_with_much_data_it_tends_to_the_ml_estimate(method, streams):
    rng = np.random.default_rng(1)
    model = random_model(rng, hmms=8, streams=streams)
    truth = model.with_gaussians(rng.normal(0, 2, model.means.shape), rng.uniform(0.3, 3, model.means.shape))
    adapted = method.fitted(model).estimate(model, exact_statistics(model, 1e7, truth.means, truth.variances))
    np.testing.assert_allclose(adapted.means, truth.means, atol=1e-3)
    np.testing.assert_allclose(adapted.variances, truth.variances, rtol=1e-3)


@pytest.mark.parametrize("heard", ["silence", "speech"])
def test_silence_and_speech_never_move_each_other(heard):
    model = random_model(np.random.default_rng(2), hmms=8)
    model = replace(
        model, logical={"sil" if name == "a" else name: hmm for name, hmm in model.logical.items()}
    )
    seen = silence_gaussians(model) == (heard == "silence")
    statistics = exact_statistics(model, 1e6 * seen, model.means + 3, model.variances)
    shifts = Smap().fitted(model).estimate(model, statistics).means - model.means
    assert silence_gaussians(model).sum() == 6
    np.testing.assert_allclose(shifts, 3 * np.broadcast_to(seen[:, None], shifts.shape), atol=1e-3)


def test_the_divergence_ranks_nodes_as_equation_8_does():
    rng = np.random.default_rng(3)
    m, v = rng.normal(size=(6, 1, 4)), rng.uniform(0.3, 3, (6, 1, 4))
    mean, variance = rng.normal(size=(5, 4)), rng.uniform(0.3, 3, (5, 4))
    printed = ((v - variance + (mean - m) ** 2) / variance + (variance - v + (mean - m) ** 2) / v).sum(axis=2)
    ours = divergences(np.concatenate([m, v + m**2, m / v, 1 / v], axis=2)[:, 0], mean, variance + mean**2)
    np.testing.assert_allclose(ours - ours[:, :1], printed - printed[:, :1], atol=1e-9)


def test_the_tree_finds_planted_clusters():
    rng = np.random.default_rng(4)
    model = random_model(rng, hmms=16, spread=0.3)
    clusters = rng.permutation(model.gaussians) % 4
    model = replace(model, means=model.means + 20 * clusters[:, None])
    tree = build_gaussian_tree(model, depth=2, branching=4)
    assert len(set(zip(tree.holders, clusters, strict=True))) == tree.nodes - 1 == 4


def test_a_flat_start_has_a_tree_too():
    model = random_model(np.random.default_rng(5), hmms=20)
    flat = model.with_gaussians(np.zeros(model.means.shape), np.ones(model.means.shape))
    assert build_gaussian_tree(flat).pool(np.ones(model.gaussians))[0] == model.gaussians


def test_map_is_the_weighted_mean_of_the_prior_and_the_data():
    model = random_model(np.random.default_rng(0), hmms=1, states=1)
    counts = np.array([30.0, 10.0])
    statistics = exact_statistics(model, counts, model.means + 2, 3 * model.variances)
    found = map_estimate(model, replace(statistics, component_counts=counts), 10.0, "mvw")
    share = np.array([[0.75], [0.5]])
    np.testing.assert_allclose(found.means, model.means + 2 * share, atol=1e-5)
    scatter = 3 * model.variances + (2 - 2 * share) ** 2
    np.testing.assert_allclose(found.variances, (1 - share) * model.variances + share * scatter, rtol=1e-5)
    np.testing.assert_allclose(found.weights, (40 * model.weights - 1 + counts) / 78, rtol=1e-5)


def test_auto_moves_unheard_gaussians_by_the_transform_and_heard_ones_beyond_it():
    rng = np.random.default_rng(0)
    model = random_model(rng, hmms=20, components=4)
    heard, wanted = np.arange(model.gaussians) % 4 > 0, model.means @ np.diag([1.5, 0.5, -1, 1])
    wanted[1] += 2
    statistics = exact_statistics(model, 2000 * heard, wanted, model.variances)
    found = Auto(classes=1).fitted(model).estimate(model, statistics).means
    assert np.abs(found - wanted)[heard].max() < 0.05
    assert np.abs(found - wanted)[~heard].mean() < 0.05


def test_as_published_silence_moves_speech_that_has_no_data_of_its_own():
    model = renamed(random_model(np.random.default_rng(0)), "a", "b", "c", "sil")
    silence = silence_gaussians(model)
    moved = exact_statistics(model, 1e4 * silence, model.means + np.sqrt(model.variances), model.variances)
    published, ours = (
        (method.fitted(model).estimate(model, moved).means - model.means) / np.sqrt(model.variances)
        for method in (PublishedSmap(), Smap())
    )
    np.testing.assert_allclose(published, 1, atol=0.01)
    np.testing.assert_allclose(ours[~silence], 0, atol=1e-5)
