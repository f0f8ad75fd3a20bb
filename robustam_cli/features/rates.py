"""One sample rate for a corpus and its model: choosing it, and bringing audio to it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.config import Config
from robustam_cli.base.config_keys import ANALYSIS_KEYS
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io.audio import probe_rate
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Utterance
from robustam_cli.features.settings import RATES, audio_settings

RATE_KEYS = ("SAMPLERATE", "SOURCERATE")
RATE_TOLERANCE = 0.01  # SOURCERATE is often rounded to a whole number.
SPEECH_RATE = 16_000  # Hz. Above it, the default analysis would spend its filters on what is not speech.
SURVEYED = 100  # recordings
MOST_RAISED = 0.1  # the share of the recordings that may lack the top of the band


def with_sample_rate(config: Config, utterances: Sequence[Utterance]) -> Config:
    """`config`, with a SAMPLERATE that suits this audio if it names no rate."""
    audio = audio_settings(config)
    if audio.rate or audio.resampled:
        return config
    rates = []
    # A sorted corpus often alternates between its sources, which an even stride could miss.
    for index in np.random.default_rng(0).permutation(len(utterances))[:SURVEYED]:
        with suppress(InputError):  # It is named when it is read.
            rates.append(checked_rate(probe_rate(utterances[index].path), utterances[index].path))
    if not rates:
        return config
    rate = sorted(rates)[int(MOST_RAISED * len(rates))]
    if not any(setting.path for setting in config.settings if setting.key in ANALYSIS_KEYS):  # the default
        rate = min(rate, SPEECH_RATE)
    return config | Config.of(SAMPLERATE=f"{rate:.10g}")


def different_rates(one: Config, other: Config) -> tuple[int, int] | None:
    """The rates at which two configurations analyse audio, if both say and they differ."""
    configs = (each.without("SOURCEFORMAT") for each in (one, other))  # A raw format would demand its rate.
    first, second = (audio.resampled or audio.rate for audio in map(audio_settings, configs))
    return (
        (round(first), round(second))
        if first and second and abs(first / second - 1) > RATE_TOLERANCE
        else None
    )


def checked_rate(rate: float, path: str) -> float:
    if not RATES[0] <= rate <= RATES[1]:
        raise InputError(f"its sample rate of {rate:g} Hz is not one of speech. Check the file.", path)
    return rate


def resampled(blocks: Iterable[Array], rate: float, target: float) -> Iterator[Array]:
    """With no delay. Samples are rounded to whole numbers, as they would be in a file, but never clipped."""
    import soxr

    stream = soxr.ResampleStream(rate, target, 1, "float32")
    for block in blocks:
        yield np.rint(stream.resample_chunk(block.astype(np.float32)))
    yield np.rint(stream.resample_chunk(np.zeros(0, np.float32), last=True))


def exact_period(period: float, rate: float | None) -> float:
    """A header rounds the time between frames to a tick, which over an hour at 11,025 Hz adds up to a frame."""
    exact = round(period * rate / TICKS_PER_SECOND) * TICKS_PER_SECOND / rate if rate else period
    return exact if 0 < abs(exact - period) <= 0.5 else period
