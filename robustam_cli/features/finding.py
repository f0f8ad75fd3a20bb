"""What reading an utterance shows of its file, so that audio is decoded once for both its features and its faults."""

from dataclasses import dataclass

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io.audio import AudioStream
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Features, Utterance
from robustam_cli.features.pipeline import FeaturePipeline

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
    finding.frames = len(features.frames)
    finding.seconds = finding.frames * features.period / TICKS_PER_SECOND
    return finding, features
