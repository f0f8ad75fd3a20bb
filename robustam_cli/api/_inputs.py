"""What callers give us: paths, samples and text."""

import os
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.text import composed
from robustam_cli.corpus.io.audio import Audio
from robustam_cli.corpus.io.script import utterance_of
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Features, Label, Transcript
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.features.rates import checked_rate
from robustam_cli.language.io.sentences import without_marks
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.punctuation import Tokeniser
from robustam_cli.language.spelling import visible

AnyPath = str | os.PathLike[str]
AnyAudio = AnyPath | npt.NDArray[np.floating[Any]] | npt.NDArray[np.int16]

FULL_SCALE = 32768
LOUDEST = 8.0  # A filter may take floats a little past ±1, but not this far.


class Speech(NamedTuple):
    name: str
    features: Features
    seconds: float


def analysed(
    pipeline: FeaturePipeline, audio: AnyAudio, rate: float | None, speaker: str | None = None
) -> Speech:
    name, samples = samples_of(pipeline, audio, rate)
    if samples:
        return Speech(name, pipeline.analyse(samples, name, speaker), len(samples.samples) / samples.rate)
    features = pipeline.read(utterance_of(name), speaker)
    return Speech(name, features, len(features.frames) * features.period / TICKS_PER_SECOND)


def samples_of(pipeline: FeaturePipeline, audio: AnyAudio, rate: float | None) -> tuple[str, Audio | None]:
    """What messages call it, and its samples. A parameter file has none."""
    if isinstance(audio, str | os.PathLike):
        if rate is not None:
            raise InputError("states its own sample rate. Leave out `rate`.", audio)
        return os.fspath(audio), pipeline.front_end.read_audio(utterance_of(os.fspath(audio)))
    if rate is None:
        raise InputError("samples need their rate. Give it in Hz, as in rate=16000.")
    return "the samples", Audio(_as_int16(np.asarray(audio)), checked_rate(rate, "the samples"))


def _as_int16(samples: Array) -> Array:
    if samples.ndim == 2 and 1 in samples.shape:
        samples = samples.ravel()
    if samples.ndim != 1:
        raise InputError(
            f"the samples have the shape {samples.shape}. Give one channel, such as samples[:, 0]."
        )
    if samples.dtype == np.int16:
        return samples
    if samples.dtype.kind != "f":
        raise InputError(f"the samples are {samples.dtype}. Give int16, or floats between -1 and 1.")
    if not (peak := np.abs(samples).max(initial=0)) <= LOUDEST:
        raise InputError(f"the samples reach {peak:g}. Give floats between -1 and 1, or int16.")
    return np.rint(samples * np.float32(FULL_SCALE)).clip(-FULL_SCALE, FULL_SCALE - 1).astype(np.int16)


def transcript_of(text: str, lexicon: Lexicon) -> Transcript:
    """Punctuation is dropped as `prepare` drops it."""
    words = Tokeniser(lexicon)(composed(visible(text)).split())
    if unknown := [word for word in dict.fromkeys(without_marks(words)) if lexicon.spelling(word) is None]:
        cure = lexicon.why_unknown(unknown[0]) or "Add the pronunciations."
        raise InputError(f"lacks {listing(unknown)}. {cure}", lexicon.path)
    return Transcript(tuple(map(Label, words)))
