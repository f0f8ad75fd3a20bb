"""HTK's analysis of samples into static coefficients."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.corpus.utterance import TICKS_PER_SECOND
from robustam_cli.features import mel, prediction
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.settings import Analysis
from robustam_cli.kernels import core

LONGEST_WINDOW = 1 << 15  # samples


class Analyser(NamedTuple):
    """`run` takes float32 samples. Its rows are the base coefficients, C0 if the kind has it, and energy."""

    run: Callable[[Array], Array]
    width: int  # samples in a window
    shift: int  # samples between windows


def htk_analyser(settings: Analysis, kind: ParameterKind, rate: float) -> Analyser:
    if kind.base not in METHODS:
        raise settings.error("TARGETKIND", f"cannot be made from audio. Choose from {', '.join(METHODS)}.")
    if kind.has("0") and kind.base not in ("MFCC", "PLP"):
        raise settings.error("TARGETKIND", f"asks for C0, which {kind.base} lacks. Use _E for energy.")
    width, shift = window_samples(settings, rate, lambda count: math.floor(count + 1e-6))
    taper = np.hamming(width) if settings.hamming else np.ones(width)
    windows = core.Windows(
        taper.astype(np.float32), shift, settings.preemphasis, settings.zero_mean, settings.raw_energy
    )
    # HTK places its filters as if the sample period were a whole number of ticks.
    nominal_rate = TICKS_PER_SECOND / max(1, math.floor(TICKS_PER_SECOND / rate + 1e-6))
    size = fft_size(settings, width)
    return Analyser(METHODS[kind.base](settings, kind, _Frames(windows, size, nominal_rate)), width, shift)


def window_samples(settings: Analysis, rate: float, whole: Callable[[float], int]) -> tuple[int, int]:
    """The width and the shift of the window, rounded by `whole`."""
    width, shift = (whole(ticks * rate / TICKS_PER_SECOND) for ticks in (settings.window, settings.shift))
    if not core.SHORTEST_WINDOW <= width <= LONGEST_WINDOW:
        raise settings.error(
            "WINDOWSIZE",
            f"gives {width} samples at {rate:g} Hz, not {core.SHORTEST_WINDOW} to {LONGEST_WINDOW}. "
            "Its unit is 100 ns: 250000 is 25 ms.",
        )
    if shift < 1:
        raise settings.error("TARGETRATE", "is less than a sample. Its unit is 100 ns: 100000 is 10 ms.")
    return width, shift


def fft_size(settings: Analysis, width: int) -> int:
    return 1 << ((width - 1).bit_length() + settings.double_fft)


def cepstral_orders(settings: Analysis, kind: ParameterKind) -> Array:
    """The index of the cepstral coefficient in each column: C0 comes last."""
    return np.array([*range(1, settings.cepstra + 1), *([0] if kind.has("0") else [])])


class _Frames(NamedTuple):
    windows: "core.Windows"
    size: int  # of the FFT
    rate: float


def _filter_bank(
    settings: Analysis, frames: _Frames, logarithm: bool, basis: Array
) -> Callable[[Array], Array]:
    gains = mel.filter_gains(settings, mel.filter_edges(settings, frames.rate), frames.rate, frames.size)
    return core.SpectralAnalysis(
        frames.windows, gains.astype(np.float32), settings.power, logarithm, basis.astype(np.float32)
    )


def _channels(settings: Analysis, kind: ParameterKind, frames: _Frames) -> Callable[[Array], Array]:
    return _filter_bank(settings, frames, kind.base == "FBANK", np.eye(settings.channels))


def _mfcc(settings: Analysis, kind: ParameterKind, frames: _Frames) -> Callable[[Array], Array]:
    if settings.cepstra > settings.channels:
        raise settings.error("NUMCEPS", f"is more than NUMCHANS, {settings.channels}. Lower it.")
    orders = cepstral_orders(settings, kind)
    basis = mel.lifter(orders, settings.lifter)[:, None] * mel.cosine_basis(orders, settings.channels)
    return _filter_bank(settings, frames, True, settings.cepstral_scale * basis)


def _plp(settings: Analysis, kind: ParameterKind, frames: _Frames) -> Callable[[Array], Array]:
    if settings.order > settings.channels + 1:
        raise settings.error("LPCORDER", f"is too high for NUMCHANS, {settings.channels}. Lower it.")
    channels = _channels(settings, kind, frames)
    loudness = prediction.equal_loudness(mel.hertz(mel.filter_edges(settings, frames.rate)[1:-1]))
    basis = (
        prediction.autocorrelation_basis(settings.order, settings.channels) * loudness**settings.compression
    )

    def run(samples: Array) -> Array:
        rows = channels(samples)
        spectrum = np.maximum(rows[:, :-1], 1) ** np.float32(settings.compression)
        predictor = prediction.durbin(basis @ spectrum.T)
        c0 = [np.log(np.maximum(predictor.error, 1e-30))] if kind.has("0") else []
        cepstra = (settings.cepstral_scale * part for part in (_liftered_cepstra(settings, predictor), *c0))
        return _side_by_side(*cepstra, rows[:, -1])

    return run


def _linear_prediction(settings: Analysis, kind: ParameterKind, frames: _Frames) -> Callable[[Array], Array]:
    def run(samples: Array) -> Array:
        rows = frames.windows.autocorrelation(samples, settings.order + 1)
        predictor = prediction.durbin(np.ascontiguousarray(rows[:, :-1].T, np.float64))
        if kind.base == "LPCEPSTRA":
            return _side_by_side(_liftered_cepstra(settings, predictor), rows[:, -1])
        return _side_by_side(
            predictor.coefficients if kind.base == "LPC" else predictor.reflections, rows[:, -1]
        )

    return run


def _liftered_cepstra(settings: Analysis, predictor: prediction.Predictor) -> Array:
    lifter = mel.lifter(np.arange(1, settings.cepstra + 1), settings.lifter)
    return lifter[:, None] * prediction.cepstra(predictor.coefficients, settings.cepstra)


def _side_by_side(*parts: Array) -> Array:
    """Rows of float32 from parts that have a column for each frame."""
    return np.ascontiguousarray(np.vstack(parts).T, np.float32)


METHODS = {
    "MFCC": _mfcc,
    "PLP": _plp,
    "FBANK": _channels,
    "MELSPEC": _channels,
    "LPCEPSTRA": _linear_prediction,
    "LPC": _linear_prediction,
    "LPREFC": _linear_prediction,
}
