import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from robustam_cli.growth.chi_squared import chi_squared
from robustam_cli.growth.measures import MEASURES, Gmm, factor_analysed, kld_variational
from robustam_cli.kernels import core

sizes, seeds = st.integers(1, 6), st.integers(0, 1000)


def random_gmm(rng, size, dims=7):
    return Gmm(
        rng.dirichlet(np.full(size, 5)), rng.normal(size=(size, dims)), rng.lognormal(0, 0.4, (size, dims))
    )


def shuffled(rng, gmm):
    order = rng.permutation(len(gmm.weights))
    return Gmm(gmm.weights[order], gmm.means[order], gmm.variances[order])


@pytest.mark.parametrize("name", MEASURES)
@given(seeds, sizes, sizes)
def test_no_measure_depends_on_the_order_of_components(name, seed, size_a, size_b):
    rng, measure = np.random.default_rng(seed), MEASURES[name]
    a, b = random_gmm(rng, size_a), random_gmm(rng, size_b)
    assert measure(shuffled(rng, a), shuffled(rng, b)) == pytest.approx(measure(a, b))
    assert measure(a, shuffled(rng, a)) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("name", ["kld", "kld-min", "kld-variational"])
def test_between_single_gaussians_each_kl_measure_is_the_divergence(name):
    rng = np.random.default_rng(0)
    a, b = random_gmm(rng, 1, dims=2), random_gmm(rng, 1, dims=2)

    def integrand(x, dim):
        p, q = (norm.logpdf(x, g.means[0, dim], np.sqrt(g.variances[0, dim])) for g in (a, b))
        return np.exp(p) * (p - q)

    assert MEASURES[name](a, b) == pytest.approx(sum(quad(integrand, -15, 15, (dim,))[0] for dim in range(2)))


def test_far_apart_components_that_differ_only_in_weight_have_the_divergence_of_the_weights():
    means, variances = np.array([[-20.0], [20.0]]), np.ones((2, 1))
    a, b = Gmm(np.array([0.2, 0.8]), means, variances), Gmm(np.array([0.5, 0.5]), means, variances)
    assert kld_variational(a, b) == pytest.approx(0.2 * np.log(0.4) + 0.8 * np.log(1.6))


@given(seeds, sizes, sizes)
def test_the_factor_analysed_parts_are_those_of_a_truncated_svd(seed, size_a, size_b):
    rng = np.random.default_rng(seed)
    a, b = random_gmm(rng, size_a), random_gmm(rng, size_b)
    rows = np.vstack(
        [np.column_stack([g.weights, g.means, np.log(g.variances) / np.sqrt(2)]) for g in (a, b)]
    )
    factors = np.linalg.svd(rows)[2][: max(size_a, size_b)]
    loadings = rows @ factors.T
    common = ((a.weights @ loadings[:size_a] - b.weights @ loadings[size_a:]) ** 2).sum()
    specific = np.concatenate([a.weights, b.weights]) @ ((rows - loadings @ factors) ** 2).sum(axis=1)
    assert factor_analysed(a, b) == pytest.approx([common, specific])


@pytest.mark.parametrize(("rows", "columns"), [(2, 9), (7, 9), (12, 3), (32, 79)])
def test_the_kernel_finds_the_singular_values_of_any_matrix(vector_path, rows, columns):
    matrices = np.random.default_rng(0).normal(size=(19, rows, columns)).astype(np.float32)
    matrices[0], matrices[1, 1] = 0, matrices[1, 0]
    loadings = core.principal_loadings(matrices)
    found = np.sort(np.linalg.norm(loadings, axis=-1))[:, ::-1][:, :columns]
    np.testing.assert_allclose(found, np.linalg.svd(matrices, compute_uv=False), atol=2e-3)
    np.testing.assert_allclose(loadings.mT @ loadings, matrices @ matrices.mT, atol=1e-3)


def test_kld_compares_the_mixtures_means_and_variances_and_kld_min_their_closest_pair():
    a = Gmm(np.array([0.5, 0.5]), np.array([[-1.0], [1.0]]), np.ones((2, 1)))  # mean 0, variance 2
    b = Gmm(np.ones(1), np.array([[2.0]]), np.array([[2.0]]))
    assert MEASURES["kld"](a, b) == pytest.approx(1)
    assert MEASURES["kld-min"](a, b) == pytest.approx(np.log(2) / 2)


def test_the_factors_follow_the_mixture_that_has_the_frames():
    """The other mixture's residual is then all that the first's rows cannot give."""
    rng = np.random.default_rng(0)
    a, b = random_gmm(rng, 2)._replace(frames=1e6), random_gmm(rng, 2)
    of_a, of_b = (np.column_stack([g.weights, g.means, np.log(g.variances) / np.sqrt(2)]) for g in (a, b))
    residuals = np.linalg.lstsq(of_a.T, of_b.T)[1]
    assert factor_analysed(a, b)[1] == pytest.approx(b.weights @ residuals / 2, rel=0.05)


def test_chi_squared_is_the_log_ratio_of_the_determinants_of_eq_12():
    rng = np.random.default_rng(0)
    a, b = random_gmm(rng, 2), random_gmm(rng, 3)
    y = np.vstack([np.column_stack([g.weights, g.means, np.log(g.variances) / np.sqrt(2)]) for g in (a, b)])
    y -= y.mean(axis=1, keepdims=True)
    u, s, v = np.linalg.svd(y, full_matrices=False)
    common = u[:, :3] * s[:3] @ v[:3]
    gap, expected = np.abs(y - common).mean(axis=1, keepdims=True), 0
    for other in (common, y - common):
        apart = (np.cov(y, bias=True) + np.cov(other, bias=True)) / 2
        together = np.cov(np.hstack([y, other + gap]), bias=True)
        expected += 2 * 15 * np.log(np.linalg.det(together) / np.linalg.det(apart))
    assert chi_squared(a, b) == pytest.approx([expected, 10], rel=1e-5)
    assert chi_squared(a, shuffled(rng, a))[0] == pytest.approx(0, abs=1e-6)
