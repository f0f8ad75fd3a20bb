"""The macroscopic time evolution system: a Kalman filter on the means (Watanabe and Nakamura, §2 and §3)."""

import numpy as np

from robustam_cli.base.arrays import Array

SYSTEM_PRECISION = 5000.0  # u₀
FIRST_PRECISION = 1000.0  # r₀


def predicted_precision(r: Array, u0: float) -> Array:
    """r̄: the system's noise makes each mean less sure."""
    return 1 / (1 / u0 + 1 / r)


def fast_update(
    means: Array, r: Array, biases: Array, occupancy: Array, sums: Array, u0: float
) -> tuple[Array, Array]:
    """Eq. 9, for a posterior N(μ, Σ/r). `r` and `occupancy` are [gaussians], the others [gaussians, dims]."""
    r = predicted_precision(r, u0) + occupancy
    predicted = means + biases
    return predicted + (sums - occupancy[:, None] * predicted) / r[:, None], r


def kalman_update(
    means: Array, q: Array, a: Array, b: Array, u: Array, variances: Array, occupancy: Array, sums: Array
) -> tuple[Array, Array]:
    """Eq. 5, for a posterior N(μ, Q). `q` and `a` are [gaussians, dims, dims]; U and Σ are given as diagonals.

    With P = U + AQAᵀ, the paper's (P⁻¹ + ζΣ⁻¹)⁻¹ is (I + PζΣ⁻¹)⁻¹P, which needs no inverse of P.
    """
    identity, seen = np.eye(means.shape[1]), occupancy > 0
    predicted = (a @ means[..., None])[..., 0] + b
    q = u[..., None] * identity + a @ q @ a.swapaxes(1, 2)
    gains = occupancy[seen, None] / variances[seen]
    q[seen] = np.linalg.solve(identity + q[seen] * gains[:, None, :], q[seen])
    innovations = (sums - occupancy[:, None] * predicted) / variances
    return predicted + (q @ innovations[..., None])[..., 0], q
