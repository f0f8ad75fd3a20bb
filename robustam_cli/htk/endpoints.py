"""HTK's detector of speech (USESILDET), which keeps a recording's first utterance and drops the rest."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.config import Config
from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.features.analysis import window_samples
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.features.settings import analysis_settings, audio_settings, with_analysis

QUIETEST = 0.32768  # the power of 0 dB, in 16-bit units


class Detector(NamedTuple):
    silence: float | None  # dB; measured on each file if None
    threshold: float  # dB above silence
    window: int  # frames that are judged together
    speech_glitches: int  # the silent frames that a window of speech may have, before speech starts
    silence_glitches: int  # and after
    pause: int  # frames of silence that end the utterance
    margin: int  # frames kept on each side

    @classmethod
    def of(cls, config: Config) -> "Detector":
        def count(key: str, default: int, least: int = 0) -> int:
            if (value := config.integer(key, default, "HPARM")) < least:
                raise config.error(key, f"is out of range. Give {least} or more.", "HPARM")
            return value

        measures = config.flag("MEASURESIL", True, "HPARM")
        return cls(
            None if measures else config.number("SILENERGY", None, "HPARM"),
            config.number("SPEECHTHRESH", 9.0, "HPARM"),
            count("SPCSEQCOUNT", 10, least=1),
            count("SPCGLCHCOUNT", 0),
            count("SILGLCHCOUNT", 2),
            count("SILSEQCOUNT", 100, least=1),
            count("SILMARGIN", 40),
        )

    def speech(self, levels: Array) -> slice:
        """The frames of the first utterance, given each frame's level. There may be none."""
        if len(levels) < max(self.window, 10):
            return slice(0, 0)
        silence = silence_level(levels, self.threshold) if self.silence is None else self.silence
        quiet = np.convolve(levels <= silence + self.threshold, np.ones(self.window, int), "valid")
        onsets = np.flatnonzero(quiet <= self.speech_glitches)
        if not len(onsets):
            return slice(0, 0)
        first = int(onsets[0])
        spoken = np.r_[first, first + 1 + np.flatnonzero(quiet[first + 1 :] <= self.silence_glitches)]
        pauses = np.flatnonzero(np.diff(spoken, append=len(quiet) - 1) >= self.pause + self.window)
        end = int(spoken[pauses[0]]) + self.window - 1 + self.margin if len(pauses) else len(levels)
        return slice(max(first - 1 - self.margin, 0), min(end, len(levels)))


def frame_levels(samples: Array, width: int, shift: int) -> Array:
    """Each window's power about its own mean, in dB."""
    starts = np.arange(0, len(samples) - width + 1, shift)
    sums, squares = (np.r_[0, np.cumsum(samples.astype(np.float64) ** power)] for power in (1, 2))
    mean, square = ((totals[starts + width] - totals[starts]) / width for totals in (sums, squares))
    return 10 * np.log10(np.maximum(square - mean**2, QUIETEST) / QUIETEST)


def silence_level(levels: Array, threshold: float) -> float:
    """The average of the second and third tenths of the sorted levels, unless the first lies far below them."""
    ordered, edges = np.sort(levels), (np.arange(4) * len(levels) + 5) // 10
    lowest, second, third = (ordered[start:end].mean() for start, end in pairwise(edges))
    usual = (second + third) / 2
    return float(usual if usual - lowest <= threshold else lowest)


def detected_speech(pipeline: FeaturePipeline, utterance: Utterance, features: Features) -> Features:
    """All the features, unless the detector is on and they came from audio."""
    config = pipeline.config
    if not (config.flag("USESILDET", False, "HPARM") and (audio := pipeline.front_end.read_audio(utterance))):
        return features
    rate = audio_settings(config).rate or audio.rate
    window = window_samples(analysis_settings(with_analysis(config)), rate, lambda count: int(count + 1e-6))
    speech = Detector.of(config).speech(frame_levels(audio.samples, *window)[: len(features.frames)])
    if not len(frames := features.frames[speech]):
        raise UnusableUtterance("USESILDET found no speech in it; lower SPEECHTHRESH")
    return replace(features, frames=frames)
