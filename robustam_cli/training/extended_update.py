"""Extended Baum-Welch: the update of discriminative training (Povey, 2003)."""

from dataclasses import dataclass, replace

import numpy as np

from robustam_cli.base.arrays import Array, offsets_of, owners_of, ratio
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import variance_floor
from robustam_cli.passes.contrast import Contrast

SWEEPS = 100
LEAST_PROBABILITY = 2e-5


@dataclass(frozen=True)
class Smoothing:
    e: float = 2.0  # D is at least this many times a Gaussian's occupancy in the denominator.
    # I-smoothing: the frames that the maximum-likelihood estimates are worth
    tau: float = 100.0
    weight_tau: float = 10.0
    transition_tau: float = 10.0
    fewest_frames: float = 1.0  # in the transcripts, for a Gaussian to be updated


def extended_update(model: HmmSet, sums: Contrast, smoothing: Smoothing, flags: str = "mvw") -> HmmSet:
    """`flags` are HTK's letters: transitions, means, variances and weights."""
    new = model.with_gaussians(*_gaussians(model, sums, smoothing, flags))
    if "w" in flags:
        counts = [side.component_counts for side in sums.sides]
        weights = _probabilities(model.weights, model.mixture_offsets, counts, smoothing.weight_tau)
        new = replace(new, weights=weights)
    if "t" in flags:
        old, counts = (
            np.concatenate([t.ravel() for t in model.transitions]),
            [s.transition_counts for s in sums.sides],
        )
        rows = offsets_of([len(matrix) for matrix in model.transitions for _ in matrix])
        parts = np.split(
            _probabilities(old, rows, counts, smoothing.transition_tau), model.transition_offsets[1:-1]
        )
        new = replace(
            new, transitions=tuple(p.reshape(t.shape) for p, t in zip(parts, model.transitions, strict=True))
        )
    return new


def _gaussians(model: HmmSet, contrast: Contrast, smoothing: Smoothing, flags: str) -> tuple[Array, Array]:
    """From the difference of the statistics, τ frames of the ML estimate, and D frames of the Gaussian as it is.

    D is also at least twice what keeps every variance positive.
    """
    means, variances = model.means.astype(np.float64), model.variances.astype(np.float64)
    numerator, denominator, reference = contrast.sides
    own = reference.occupancy[:, None]
    prior = ratio(np.full(own.shape, smoothing.tau), own)
    count = (numerator.occupancy - denominator.occupancy)[:, None] + prior * own
    sums = numerator.sums - denominator.sums + prior * reference.sums
    squares = numerator.squares - denominator.squares + prior * reference.squares
    sums, squares = sums - count * means, squares - 2 * sums * means + count * means**2  # about the old mean

    # A variance is positive beyond the larger root of σ²D² + (squares + count σ²)D + count squares − sums².
    root = np.hypot(squares - count * variances, 2 * sums * np.sqrt(variances)) - squares - count * variances
    least = np.where(model.gaussian_masks, root / (2 * variances), 0).max(axis=1)
    damping = np.maximum(smoothing.e * denominator.occupancy, 2 * least)[:, None]
    moves = (own >= smoothing.fewest_frames) & (count + damping > 0)
    shifts = ratio(sums, count + damping) * (moves & ("m" in flags))
    spreads = np.maximum(
        ratio(squares + damping * variances, count + damping) - shifts**2, variance_floor(model)
    )
    return means + shifts, np.where(moves & ("v" in flags), spreads, variances)


def _probabilities(old: Array, offsets: Array, counts: list[Array], tau: float) -> Array:
    """Each run of `old` is a distribution, whose zeros stay. `counts` are those of a contrast's sides.

    It maximises Σ numerator log c − denominator c / old, by c ∝ numerator + kc, where k = max(ratios) − ratios.
    """
    owners, (numerator, denominator, reference) = owners_of(offsets), counts

    def normalised(values: Array) -> Array:
        return ratio(values, np.add.reduceat(values, offsets[:-1])[owners])

    numerator, ratios = numerator + tau * normalised(reference), ratio(denominator, old)
    slack, new = np.maximum.reduceat(ratios, offsets[:-1])[owners] - ratios, old.astype(np.float64)
    for _ in range(SWEEPS):
        new = normalised(numerator + slack * new)
    frames, counted = (np.add.reduceat(values, offsets[:-1])[owners] for values in (reference, numerator))
    is_seen = (frames >= 1) & (counted > 0)
    return np.where(is_seen, normalised(np.maximum(new, LEAST_PROBABILITY) * (old > 0)), old)
