"""The second front end: python_speech_features, for models that were built on it."""

import math

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.features import mel
from robustam_cli.features.analysis import Analyser, cepstral_orders, fft_size, window_samples
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.settings import Analysis

BASES = ("MFCC", "FBANK", "MELSPEC", "USER")
SMALLEST_FFT = 512  # the library's default


def psf_analyser(settings: Analysis, kind: ParameterKind, rate: float) -> Analyser:
    """USER gives the columns of the library's `mfcc` in its own order, with log energy first."""
    try:
        import python_speech_features as library
    except ImportError:
        raise InputError(
            "FRONTEND = PSF needs a package. Install it with `pip install python_speech_features`."
        ) from None
    _check(settings, kind, rate)
    width, shift = window_samples(settings, rate, lambda count: math.floor(count + 0.5))
    arguments = {
        "samplerate": rate,
        "winlen": width / rate,
        "winstep": shift / rate,
        "nfilt": settings.channels,
        "nfft": max(SMALLEST_FFT << settings.double_fft, fft_size(settings, width)),
        "lowfreq": settings.low or 0,
        "highfreq": settings.high and min(settings.high, rate / 2),
        "preemph": settings.preemphasis,
        "winfunc": np.hamming if settings.hamming else np.ones,
    }

    def run(samples: Array) -> Array:
        signal = samples.astype(np.float64) if len(samples) else np.zeros(1)
        values, energy = library.fbank(signal, **arguments)
        if kind.base == "FBANK":
            values = np.log(values)
        elif kind.base != "MELSPEC":
            user = kind.base == "USER"
            values = library.mfcc(
                signal, numcep=settings.cepstra + 1, ceplifter=settings.lifter, appendEnergy=user, **arguments
            )
            values = values if user else values[:, cepstral_orders(settings, kind)]
        rows = np.ascontiguousarray(np.column_stack((values, energy)), np.float32)
        return rows if len(samples) else rows[:0]

    return Analyser(run, width, shift)


def _check(settings: Analysis, kind: ParameterKind, rate: float) -> None:
    if kind.base not in BASES or (kind.has("0") and kind.base != "MFCC"):
        raise settings.error("TARGETKIND", f"is not made by FRONTEND = PSF. Choose from {', '.join(BASES)}.")
    for key, used in (
        ("ZMEANSOURCE", settings.zero_mean),
        ("WARPFREQ", settings.warp != 1),
        ("CEPSCALE", settings.cepstral_scale != 1),
    ):
        if used:
            raise settings.error(key, "is not supported by FRONTEND = PSF. Remove it.")
    if kind.base in ("MFCC", "USER") and settings.cepstra >= settings.channels:
        raise settings.error("NUMCEPS", f"must be less than NUMCHANS, {settings.channels}. Lower it.")
    mel.filter_edges(settings, rate)  # checks the band
