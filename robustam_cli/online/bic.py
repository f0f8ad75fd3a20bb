"""The Bayesian information criterion for a change: one full-covariance Gaussian, or two? (Chen and Gopinath)"""

import numpy as np

from robustam_cli.base.arrays import Array

RIDGE = 1e-3  # of each variance; it keeps a short or constant stretch from being singular


def scatter_of(frames: Array) -> Array:
    """[dims + 1, dims + 1]: Σ ξξᵀ with ξ = [x 1], which holds the count and the sums too. Scatters add."""
    extended = np.column_stack([frames, np.ones(len(frames))])
    return extended.T @ extended


def log_likelihood(scatter: Array) -> float:
    """Of the frames under their own Gaussian, less a constant for each frame."""
    count = scatter[-1, -1]
    mean = scatter[-1, :-1] / count
    covariance = scatter[:-1, :-1] / count - np.outer(mean, mean)
    ridge = RIDGE * np.diag(np.diag(covariance)) + 1e-10 * np.eye(len(mean))
    return float(-count / 2 * np.linalg.slogdet(covariance + ridge)[1])


def gain(first: Array, second: Array) -> float:
    """The log-likelihood that two Gaussians gain over one."""
    return log_likelihood(first) + log_likelihood(second) - log_likelihood(first + second)


def penalty(first: Array, second: Array) -> float:
    """½ (D + D(D + 1)/2) log N: the cost of the second Gaussian, at a weight of 1."""
    dims = len(first) - 1
    return float(dims * (dims + 3) / 4 * np.log(first[-1, -1] + second[-1, -1]))


def effective_frames(first: Array, second: Array) -> float:
    """n₁n₂ / (n₁ + n₂), with which the gain from a given difference grows."""
    return float(1 / (1 / first[-1, -1] + 1 / second[-1, -1]))


def distance(first: Array, second: Array) -> float:
    """The gain in nats a frame, which does not follow the lengths."""
    return gain(first, second) / effective_frames(first, second)
