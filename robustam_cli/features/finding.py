"""What reading an utterance shows of its file, so that audio is decoded once for both its features and its faults."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io.audio import AudioStream
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Features, Utterance
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.features.reader import Levels

NEAR_PEAK = 0.99  # A lossy coding or a conversion leaves the flat tops of clipped audio a little uneven.


@dataclass
class Finding:
    """What was seen of one utterance's file. Whatever was not looked at is None."""

    error: str | None = None
    frames: int | None = None
    seconds: float = 0.0
    rate: float | None = None
    samples: int = 0
    swing: int = 0
    peak: int = 0
    at_peak: int = 0  # samples

    def of(self, features: Features) -> "Finding":
        self.frames = len(features.frames)
        self.seconds = self.frames * features.period / TICKS_PER_SECOND
        return self

    def tap(self, audio: AudioStream) -> AudioStream:
        self.rate = audio.rate
        return audio._replace(blocks=map(self._measured, audio.blocks))

    def _measured(self, block: Array) -> Array:
        low, high = int(block.min()), int(block.max())
        peak = max(high, -low)
        self.samples, self.swing = self.samples + len(block), max(self.swing, high - low)
        if self.peak < NEAR_PEAK * peak:
            self.at_peak = 0
        self.peak = max(self.peak, peak)
        level = int(NEAR_PEAK * self.peak)
        self.at_peak += int(np.count_nonzero(block > level) + np.count_nonzero(block < -level))
        return block


def examine(
    pipeline: FeaturePipeline, utterance: Utterance, levels: bool = True
) -> tuple[Finding, Features | None]:
    """A file that cannot be read has no features. With `levels`, its samples are measured too."""
    finding = Finding()
    try:
        features = pipeline.read(utterance, tap=finding.tap if levels else None)
    except InputError as error:
        if not error.is_about(utterance.path):
            raise
        finding.error = str(error)
        return finding, None
    return finding.of(features), features


def examine_all(
    pipeline: FeaturePipeline, utterances: Sequence[Utterance], levels: bool = True
) -> list[tuple[Finding, Features | None]]:
    def measured(features: Features, found: Levels) -> tuple[Finding, Features]:
        rate, samples, low, high, at_peak = found
        if not (levels and rate):
            return Finding().of(features), features
        finding = Finding(rate=rate, samples=samples, swing=high - low, peak=max(high, -low), at_peak=at_peak)
        return finding.of(features), features

    known = pipeline.measure_known(utterances, NEAR_PEAK * levels)
    return [
        measured(*each) if each else examine(pipeline, utterance, levels)
        for utterance, each in zip(utterances, known, strict=True)
    ]
