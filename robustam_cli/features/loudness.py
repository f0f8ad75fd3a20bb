"""How loud each frame is, as far as its features tell."""

import math
from itertools import pairwise

import numpy as np

from robustam_cli.base.arrays import Array, percentiles
from robustam_cli.base.config import Config
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Features
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.settings import MODULES

DECIBELS = 10 / math.log(10)  # in a unit of log energy
STEADY = 1.5  # dB of standard deviation; speech varies more within a syllable
# For so many seconds, and so many dB below the speech. A drawn-out fricative is shorter or louder.
PAUSES = (0.3, 25.0), (1.0, 10.0)


def static_columns(kind: ParameterKind, dims: int) -> int:
    return (dims + kind.has("N")) // kind.orders - kind.has("N")


def loudness(features: Features, config: Config) -> Array | None:
    """[frames] in dB from an arbitrary level, or None for a kind that has no measure of it."""
    kind, frames = features.kind, features.frames
    last = static_columns(kind, frames.shape[1]) - 1
    per_channel = DECIBELS * (1 if config.flag("USEPOWER", False, MODULES) else 2)
    if kind.has("N"):
        return None
    if kind.has("0") and kind.base == "MFCC":
        channels = config.integer("NUMCHANS", 20, MODULES)
        return frames[:, last - kind.has("E")] * np.float32(per_channel / math.sqrt(2 * channels))
    if kind.has("0"):  # PLP's is of a spectrum that has been compressed.
        return frames[:, last - kind.has("E")] * np.float32(3 * per_channel)
    if kind.has("E"):
        scale = config.number("ESCALE", 0.1, MODULES) if config.flag("ENORMALISE", True, MODULES) else 1
        return frames[:, last] * np.float32(DECIBELS / (scale or 1))
    return frames[:, : last + 1].mean(axis=1) * np.float32(per_channel) if kind.base == "FBANK" else None


def steady_pauses(levels: Array, period: float) -> Array:
    """[frames]: whether each lies in a faint and steady stretch, which is a pause whatever it sounds like."""
    sums, squares = (np.concatenate([[0], np.cumsum(levels**power, dtype=float)]) for power in (1, 2))
    edges = np.zeros(len(levels) + 1, int)
    speech = percentiles(levels, 98)[0] if len(levels) else 0
    for seconds, below in PAUSES:
        width = max(2, round(seconds * TICKS_PER_SECOND / period))
        means = (sums[width:] - sums[:-width]) / width
        variances = (squares[width:] - squares[:-width]) / width - means**2
        found = (variances < STEADY**2) & (means < speech - below)
        edges[: len(found)] += found
        edges[width:] -= found
    return edges.cumsum()[:-1] > 0


def windows(levels: Array, size: int) -> list[tuple[int, int]]:
    """Stretches of about `size` frames at most, each of which ends at the quietest place in its second half."""
    ends = [0]
    while len(levels) - ends[-1] > 1.25 * size:
        first = ends[-1] + size // 2 + 1
        smooth = np.convolve(levels[first : first + size // 2 + 15], np.ones(15), "valid")
        ends.append(first + 7 + int(smooth.argmin()))
    return list(pairwise([*ends, len(levels)]))
