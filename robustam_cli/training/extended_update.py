"""Extended Baum-Welch: the update of discriminative training."""

import numpy as np

from robustam_cli.base.arrays import ratio
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import variance_floor
from robustam_cli.hmm.statistics import Statistics

E = 2.0  # D is at least this many times a Gaussian's occupancy in the denominator
TAU = 100.0  # I-smoothing: the frames that the maximum-likelihood estimate is worth


def extended_update(
    model: HmmSet, numerator: Statistics, denominator: Statistics, tau: float = TAU
) -> HmmSet:
    """Means and variances from the difference of the statistics, plus D frames of the Gaussian as it is.

    D is also at least twice what keeps every variance positive (Povey, 2003). A Gaussian that the numerator
    has hardly seen stays as it is.
    """
    means, variances = model.means.astype(np.float64), model.variances.astype(np.float64)
    own = numerator.occupancy[:, None]
    smoothed = 1 + ratio(np.full(own.shape, tau), own)
    count = smoothed * own - denominator.occupancy[:, None]
    sums = smoothed * numerator.sums - denominator.sums
    squares = smoothed * numerator.squares - denominator.squares - 2 * sums * means + count * means**2
    sums = sums - count * means  # Both are now about the old mean.

    # A variance is positive beyond the larger root of σ²D² + (squares + count σ²)D + count squares − sums².
    root = np.hypot(squares - count * variances, 2 * sums * np.sqrt(variances)) - squares - count * variances
    least = np.where(model.gaussian_masks, root / (2 * variances), 0).max(axis=1)
    damping = np.maximum(E * denominator.occupancy, 2 * least)[:, None]
    shifts = ratio(sums, count + damping)
    spreads = np.maximum(
        ratio(squares + damping * variances, count + damping) - shifts**2, variance_floor(model)
    )
    return model.with_gaussians(
        np.where(own >= 1, means + shifts, means), np.where(own >= 1, spreads, variances)
    )
