"""The paper's own test of two mixtures (Ting and Chien, Eqs. 8-12), in the nearest form that can work.

As printed, it asks whether the residual of a factor analysis has a mean of zero. That holds whatever the mixtures,
so here the residual enters by its magnitude. Rows are standardised, as in `factor_analysed`.
"""

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.growth.measures import Gmm, parameter_rows

RIDGE = 1e-9  # keeps the covariance of mixtures that coincide from being singular


def chi_squared(a: Gmm, b: Gmm) -> Array:
    """[..., 2]: −2 log qf qε, and its 4K degrees of freedom. Each column of Y is an observation."""
    rows = parameter_rows((a, np.ones(1)), (b, np.ones(1))).astype(float)
    centred = rows - rows.mean(axis=-1, keepdims=True)
    factors = max(a.weights.shape[-1], b.weights.shape[-1])
    loadings = np.linalg.eigh(_covariance(centred))[1][..., -factors:]
    common = loadings @ (loadings.mT @ centred)
    gap = np.abs(centred - common).mean(axis=-1)
    statistic = _equal_means(centred, common, gap) + _equal_means(centred, centred - common, gap)
    return np.stack(np.broadcast_arrays(statistic, 2 * rows.shape[-2]), axis=-1)


def _equal_means(first: Array, second: Array, gap: Array) -> Array:
    """−2 log q of Eq. 12, for two centred samples whose means lie `gap` apart: Σ_H0 = Σ_H1 + gap gapᵀ / 4."""
    within = (_covariance(first) + _covariance(second)) / 2 + RIDGE * np.eye(first.shape[-2])
    distance = np.vecdot(gap, np.linalg.solve(within, gap[..., None])[..., 0])
    return 2 * first.shape[-1] * np.log1p(distance / 4)


def _covariance(centred: Array) -> Array:
    return centred @ centred.mT / centred.shape[-1]
