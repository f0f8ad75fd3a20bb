"""Four measures of the difference between two Gaussian mixtures, each for many pairs at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, ratio
from robustam_cli.hmm.moments import Gaussian
from robustam_cli.kernels import core

LEAST_SHARE = 0.01


class Gmm(NamedTuple):
    """The measures take means and variances in units of the global Gaussian: see `standardised`."""

    weights: Array  # [..., gaussians]
    means: Array  # [..., gaussians, dims]
    variances: Array
    frames: Array | float = 1.0  # [...] that it was estimated from

    @property
    def gaussians(self) -> Gaussian:
        return Gaussian(self.means, self.variances)

    def standardised(self, overall: Gaussian) -> "Gmm":
        means = (self.means - overall.mean) / np.sqrt(overall.variance)
        return self._replace(means=means, variances=self.variances / overall.variance)


Measure = Callable[[Gmm, Gmm], Array]  # [..., parts]: `fa` has two parts, and the others one


def factor_analysed(a: Gmm, b: Gmm) -> Array:
    """The common and the specific part. With Y = W F + E: ‖Σ ωa Wa − Σ ωb Wb‖² and Σ ω ‖E‖².

    In finding F, each mixture counts by its share of the frames. Otherwise the factors would lean towards the
    noise of the one with less data, and that would pass for a difference. Equal shares change nothing.
    """
    factors = max(a.weights.shape[-1], b.weights.shape[-1])
    share = np.clip(ratio(np.asarray(a.frames), np.add(a.frames, b.frames)), LEAST_SHARE, 1 - LEAST_SHARE)
    of_a, of_b = (np.sqrt(2 * part, dtype=a.means.dtype)[..., None] for part in (share, 1 - share))
    loadings = principal_loadings(parameter_rows((a, of_a), (b, of_b)))
    weakest_first = np.einsum("...fr,...fr->...f", loadings, loadings).argsort(axis=-1)
    signed = np.concatenate([a.weights / of_a, -b.weights / of_b], axis=-1)[..., None]
    weights = (np.concatenate([a.weights, b.weights], axis=-1) / (of_a * of_b) ** 2)[..., None]
    common = np.take_along_axis((loadings @ signed)[..., 0] ** 2, weakest_first[..., -factors:], axis=-1)
    specific = np.take_along_axis((loadings**2 @ weights)[..., 0], weakest_first[..., :-factors], axis=-1)
    return np.stack([common.sum(axis=-1), specific.sum(axis=-1)], axis=-1)


def principal_loadings(rows: Array) -> Array:
    """[..., factors, rows]: W in Y = W F, transposed, where F has orthonormal rows.

    Single precision, in which the null makes its many draws, has a kernel that is far faster than LAPACK.
    """
    if rows.dtype == np.float32:
        return core.principal_loadings(rows.reshape(-1, *rows.shape[-2:])).reshape(*rows.shape[:-1], -1)
    powers, vectors = np.linalg.eigh(rows @ rows.swapaxes(-1, -2))
    return vectors.swapaxes(-1, -2) * np.sqrt(np.maximum(powers, 0))[..., None]


def kld(a: Gmm, b: Gmm) -> Array:
    """Between the Gaussians that have the mixtures' means and variances (Eqs. 2, 4 and 5)."""
    return divergence(_matched(a), _matched(b))[..., None]


def kld_min(a: Gmm, b: Gmm) -> Array:
    """Between the closest pair of components (Eq. 6)."""
    return divergences(a.gaussians, b.gaussians).min(axis=(-2, -1))[..., None]


def kld_variational(a: Gmm, b: Gmm) -> Array:
    """Eq. 7, with the divergences between components."""
    return (a.weights * (_log_closeness(a, a) - _log_closeness(a, b))).sum(axis=-1)[..., None]


MEASURES: dict[str, Measure] = {
    "fa": factor_analysed,
    "kld": kld,
    "kld-min": kld_min,
    "kld-variational": kld_variational,
}


def divergence(a: Gaussian, b: Gaussian) -> Array:
    """KL(a‖b), Eq. 2."""
    spread = a.variance / b.variance
    return 0.5 * (spread - 1 - np.log(spread) + (a.mean - b.mean) ** 2 / b.variance).sum(axis=-1)


def divergences(a: Gaussian, b: Gaussian) -> Array:
    """[..., of a, of b]: `divergence` for every pair, as one matrix product."""
    own = np.concatenate([a.variance + np.square(a.mean, dtype=float), a.mean], axis=-1)
    precisions = np.reciprocal(b.variance, dtype=float)
    other = np.concatenate([precisions, -2 * precisions * b.mean], axis=-1)
    of_a = (1 + np.log(a.variance)).sum(axis=-1, dtype=float)
    of_b = (precisions * b.mean * b.mean + np.log(b.variance)).sum(axis=-1)
    return np.maximum(0.5 * (own @ other.swapaxes(-1, -2) - of_a[..., :, None] + of_b[..., None, :]), 0)


def parameter_rows(*mixtures: tuple[Gmm, Array]) -> Array:
    """Y, with the rows of each mixture times its scale."""
    first, start = mixtures[0][0].means, 0
    count, dims = sum(gmm.weights.shape[-1] for gmm, _ in mixtures), first.shape[-1]
    rows = np.empty((*first.shape[:-2], count, 1 + 2 * dims), first.dtype)
    for gmm, scale in mixtures:
        own = rows[..., start : (start := start + gmm.weights.shape[-1]), :]
        own[..., 0] = gmm.weights * scale
        np.multiply(gmm.means, scale[..., None], out=own[..., 1 : 1 + dims])
        np.multiply(np.log(gmm.variances), scale[..., None] * 0.5**0.5, out=own[..., 1 + dims :])
    return rows


def _matched(gmm: Gmm) -> Gaussian:
    weights = gmm.weights[..., None, :]
    mean = weights @ gmm.means
    return Gaussian(mean[..., 0, :], (weights @ (gmm.variances + (gmm.means - mean) ** 2))[..., 0, :])


def _log_closeness(a: Gmm, b: Gmm) -> Array:
    """[..., of a]: log Σj ωj exp(−KL(ak‖bj))."""
    terms = np.log(np.maximum(b.weights, 1e-30))[..., None, :] - divergences(a.gaussians, b.gaussians)
    top = terms.max(axis=-1)
    return top + np.log(np.exp(terms - top[..., None]).sum(axis=-1))
