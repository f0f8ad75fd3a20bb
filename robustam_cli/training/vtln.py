"""Estimating a normaliser: the variance that speakers are given, and the mixture that chooses their warps."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.voices import Mixture, Normaliser, spread

WARPS = np.round(np.arange(0.76, 1.25, 0.03), 2)
GAUSSIANS = 64
FRAMES_A_GAUSSIAN = 100
MOST_FRAMES = 40_000
ROUNDS = 3  # of choosing the warps
PASSES = 3  # of EM, before each
FLOOR = 0.01  # of the variance


def estimate_normaliser(
    speakers: Sequence[Array], kind: ParameterKind, warps: Mapping[float, Array]
) -> Normaliser:
    """From some static frames of each speaker. `warps` has the matrix of each factor, if there are to be any.

    The mixture and the speakers' warps are estimated in turn, starting with nobody warped.
    """
    variance = np.average(
        [own.var(axis=0, dtype=np.float64) for own in speakers], axis=0, weights=[*map(len, speakers)]
    )
    mean = np.concatenate(speakers).mean(axis=0, dtype=np.float64)
    if kind.has("Z"):  # So the features stay where a model of this kind expects them.
        mean[: len(mean) - kind.has("E")] = 0
    normaliser = Normaliser(
        kind.has("Z"), mean, np.maximum(variance, 1e-10), np.ones(1), np.eye(len(variance))[None]
    )
    if not warps:
        return normaliser
    mixture = None
    for _ in range(ROUNDS):
        frames = np.concatenate(
            [_normalised(normaliser, own, MOST_FRAMES // len(speakers)) for own in speakers]
        )
        mixture = mixture or _seeded(frames, normaliser.variance)
        for _ in range(PASSES):
            mixture = _reestimated(mixture, frames, FLOOR * normaliser.variance)
        matrices = np.array(list(warps.values()))
        normaliser = replace(normaliser, warps=np.array(list(warps)), matrices=matrices, speech=mixture)
    return normaliser


def _normalised(normaliser: Normaliser, frames: Array, most: int) -> Array:
    voice = normaliser.voice_of(frames)
    return (spread(frames, max(most, 1)) - voice.mean) @ voice.matrix.T


def _seeded(frames: Array, variance: Array) -> Mixture:
    means = spread(frames, min(GAUSSIANS, 1 + len(frames) // FRAMES_A_GAUSSIAN))
    return Mixture(np.full(len(means), 1 / len(means)), means, np.tile(variance / 2, (len(means), 1)))


def _reestimated(mixture: Mixture, frames: Array, floor: Array) -> Mixture:
    """Each Gaussian's last value counts as one frame, so that none is left empty."""
    scores = mixture.log_densities(frames).T
    posteriors = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), -30))
    posteriors /= posteriors.sum(axis=1, keepdims=True)
    counts = posteriors.sum(axis=0, dtype=np.float64)[:, None] + 1
    means = (posteriors.T @ frames + mixture.means) / counts
    squares = (posteriors.T @ frames**2 + mixture.variances + mixture.means**2) / counts
    return Mixture(counts[:, 0] / counts.sum(), means, np.maximum(squares - means**2, floor))
