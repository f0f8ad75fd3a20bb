"""Speech as another speaker, pace, room or noise would have made it. Samples are floats."""

import numpy as np
import soxr
from scipy import signal

from robustam_cli.base.arrays import Array

WINDOW = 0.032  # seconds
FINEST_DETAIL = 0.002  # seconds of the envelope's cepstrum, below any pitch period
KNEE = 0.8  # of the band. Above it a warp bends back, so that the top frequency stays in place.


def at_speed(samples: Array, rate: float, factor: float) -> Array:
    """As a tape that is played faster: shorter, and higher."""
    return soxr.resample(samples, rate * factor, rate)


def warped(samples: Array, rate: float, factor: float) -> Array:
    """With the formants `factor` times as high, and the same pitch and timing."""
    size = 2 * round(WINDOW * rate / 2)
    transform = signal.ShortTimeFFT(signal.windows.hann(size, sym=False), size // 4, rate)
    spectra = transform.stft(np.pad(samples, (0, size)))
    cepstra = np.fft.irfft(np.log(abs(spectra) + 1e-4 * abs(spectra).max() + 1e-9), axis=0)
    orders, knee = np.arange(1, round(FINEST_DETAIL * rate) + 1), KNEE / max(factor, 1)
    places = np.linspace(0, 1, len(spectra))
    sources = np.interp(places, [0, knee * factor, 1], [0, knee, 1])
    change = 2 * (np.cos(np.pi * np.outer(sources, orders)) - np.cos(np.pi * np.outer(places, orders)))
    return transform.istft(spectra * np.exp(change @ cepstra[orders]))[: len(samples)]


def in_a_room(samples: Array, rate: float, random: np.random.Generator) -> Array:
    """The echoes take from 0.15 to 0.5 s to fall by 60 dB, and are from 3 to 12 dB below the direct sound."""
    length = int(random.uniform(0.15, 0.5) * rate)
    echoes = random.normal(size=length) * 10 ** np.linspace(0, -3, length)
    echoes *= 10 ** (-random.uniform(3, 12) / 20) / np.linalg.norm(echoes)
    echoes[0] = 1
    return signal.oaconvolve(samples, echoes)[: len(samples)]


def with_noise(samples: Array, random: np.random.Generator) -> Array:
    """Between white and brown, and from 10 to 30 dB below the speech."""
    noise = signal.lfilter([1], [1, -random.uniform(0, 0.98)], random.normal(size=len(samples)))
    return samples + noise * samples.std() / noise.std() * 10 ** (-random.uniform(10, 30) / 20)
