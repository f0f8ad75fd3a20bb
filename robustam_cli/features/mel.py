"""The mel filter bank and the cepstral transform, as tables."""

import numpy as np
from numpy.typing import ArrayLike

from robustam_cli.base.arrays import Array
from robustam_cli.features.settings import Analysis


def mel(hertz: ArrayLike) -> Array:
    return 1127 * np.log1p(np.divide(hertz, 700))


def hertz(mels: Array) -> Array:
    return 700 * np.expm1(mels / 1127)


def filter_edges(settings: Analysis, rate: float) -> Array:
    """[channels + 2] in mels: the foot of the first filter, each centre, and the foot of the last."""
    low, high = settings.low or 0.0, rate / 2 if settings.high is None else settings.high
    if high > rate / 2 * 1.001:
        raise settings.error("HIFREQ", f"is above half the sample rate. Choose at most {rate / 2:.0f}.")
    if low >= high:
        raise settings.error(
            "LOFREQ", f"is not below the top of the band, {high:g} Hz. Correct LOFREQ or HIFREQ."
        )
    edges = np.linspace(mel(low), mel(high), settings.channels + 2)
    if settings.warp == 1:
        return edges
    knees = 2 * np.array([settings.warp_low, settings.warp_high]) / (1 + 1 / settings.warp)
    before, after = (np.array([low, *points, high]) for points in (knees, knees / settings.warp))
    if not (np.diff(before) > 0).all() or not (np.diff(after) > 0).all():
        raise settings.error(
            "WARPFREQ", f"needs WARPLCUTOFF and WARPUCUTOFF well inside the band, {low:g} to {high:g} Hz."
        )
    return mel(np.interp(hertz(edges), before, after))


def filter_gains(settings: Analysis, edges: Array, rate: float, size: int) -> Array:
    """[channels, size / 2]: triangles on the mel scale, over the bins of an FFT of `size` points."""
    bins = np.arange(size // 2)
    mels = mel(bins * rate / size)
    gains = np.array([np.interp(mels, edges[c : c + 3], [0, 1, 0]) for c in range(settings.channels)])
    # HTK leaves out the bin nearest to each end of the band.
    first = int((settings.low or 0.0) * size / rate + 1.5)
    end = size // 2 if settings.high is None else int(settings.high * size / rate + 0.5)
    return gains * ((bins >= first) & (bins < end))


def cosine_basis(orders: Array, channels: int) -> Array:
    """[orders, channels]: rows of the discrete cosine transform."""
    return np.sqrt(2 / channels) * np.cos(np.pi / channels * np.outer(orders, np.arange(channels) + 0.5))


def lifter(orders: Array, length: int) -> Array:
    return 1 + length / 2 * np.sin(np.pi * orders / length) if length else np.ones(len(orders))
