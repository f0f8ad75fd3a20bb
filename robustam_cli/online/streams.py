"""From a list of utterances, a long recording or standard input to one stream of segments."""

import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from io import BufferedIOBase
from pathlib import Path
from typing import cast

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.config import Config, read_configs
from robustam_cli.base.errors import InputError
from robustam_cli.base.output import write_text
from robustam_cli.corpus.io.audio import Audio, stream_audio, stream_pcm
from robustam_cli.corpus.io.label_file import format_labels
from robustam_cli.corpus.io.rttm import write_rttm
from robustam_cli.corpus.io.script import read_script, with_channel
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Features, Label, Utterance
from robustam_cli.features.frontend import FrontEnd
from robustam_cli.features.io.parameters import read_parameters
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.features.rates import checked_rate
from robustam_cli.features.settings import DEFAULT_CONFIG, audio_settings
from robustam_cli.model.model import Model
from robustam_cli.online.segment import Arrays, Segment, is_clipped
from robustam_cli.online.stopping import Stop
from robustam_cli.online.vad import MIN_PAUSE, VoiceDetector

log = logging.getLogger(__name__)

STANDARD_INPUT = Path("-")
PCM_RATE = 16_000
BLOCK = 1 << 15  # samples
CEPSTRA = DEFAULT_CONFIG | Config.of(TARGETKIND="MFCC_0")  # whatever the model's, so that thresholds hold


@dataclass(frozen=True)
class StreamInput:
    """A `recording`, or else the utterances of a `script`."""

    script: Path | None = None
    recording: Path | None = None
    configs: Sequence[Path] = ()
    rate: float | None = None  # of standard input
    min_pause: float | None = None
    channel: int | None = None

    @property
    def name(self) -> str:
        path = self.recording or self.script
        assert path
        return "stdin" if path == STANDARD_INPUT else path.absolute().stem


class Stream:
    """Yields each segment as soon as it is whole. Those of a list lie end to end in time."""

    def __init__(self, given: StreamInput, stored: Model | None = None) -> None:
        config = (stored.config if stored else Config()) | read_configs(given.configs)
        model = stored.hmms if stored else None
        self._utterances = with_channel(read_script(given.script), given.channel) if given.script else []
        self.input, self.tally, self.stop = given, Tally(), Stop()
        self.count, self.clock = 0, 0  # the segments and the ticks so far
        self.config, self._model = config, model
        self._features = replace(stored, config=config).features if stored else FeaturePipeline(config)
        self._fault: InputError | None = None
        self._front_ends: dict[float, FrontEnd] = {}
        self._blocks, self.rate = _open(given, config) if given.recording else (iter(list[Array]()), 0.0)
        self._detector = VoiceDetector(self.rate, given.min_pause or MIN_PAUSE) if self.rate else None

    def __iter__(self) -> Iterator[Segment]:
        for segment in self._recorded() if self.input.recording else self._listed():
            self.count += 1
            yield segment

    @property
    def names(self) -> set[str]:
        """Of the utterances that are listed."""
        return {utterance.name for utterance in self._utterances}

    def check_used(self) -> None:
        """A stream outlasts any number of bad utterances, unless it has no other."""
        self.tally.check(max_skipped=100)

    def check_ended(self) -> None:
        """Raise the fault that cut a recording short, once what came before it has been written."""
        if self._fault:
            raise self._fault

    def saved(self) -> Arrays:
        return self._detector.saved() | {"rate": np.array(self.rate)} if self._detector else {}

    def restore(self, saved: Arrays) -> None:
        if self._detector and saved.get("rate") == self.rate:
            self._detector.restore(saved)

    def _sound_blocks(self) -> Iterator[Array]:
        try:
            yield from self._blocks
        except InputError as error:
            self._fault = error

    def _listed(self) -> Iterator[Segment]:
        for utterance in self.stop.until(self._utterances):
            try:
                segment = self._read(utterance)
            except InputError as error:
                self.tally.skip(utterance.name, str(error))
                continue
            self.clock = segment.end
            yield segment

    def _read(self, utterance: Utterance) -> Segment:
        if audio := self._features.front_end.read_audio(utterance):
            return self._analysed(utterance.name, utterance.path, self.clock, audio)
        stored = read_parameters(utterance.path, utterance.span)
        statics = (stored.frames.shape[1] + stored.kind.has("N")) // stored.kind.orders - stored.kind.has("N")
        end = self.clock + round(len(stored.frames) * stored.period)
        segment = Segment(utterance.name, self.clock, end, stored.frames[:, :statics])
        if stored.kind.has("Z") and not self.count:
            log.warning(
                "%s: has lost its mean (_Z), so fewer changes will be found. Give the audio.", utterance.path
            )
        return self._with_features(segment, lambda features: features.read(utterance), stored.kind.has("Z"))

    def _recorded(self) -> Iterator[Segment]:
        assert self._detector
        detector, ticks = self._detector, TICKS_PER_SECOND / self.rate
        offset = self.clock - round(detector.position * ticks)
        for first, samples in detector.cut(self.stop.until(self._sound_blocks())):
            name, start = f"{self.input.name}_{self.count + 1:06d}", offset + round(first * ticks)
            self.clock = offset + round(detector.position * ticks)
            yield self._analysed(name, str(self.input.recording), start, Audio(samples, self.rate))
        self.clock = offset + round(detector.position * ticks)

    def _analysed(self, name: str, path: str, start: int, audio: Audio) -> Segment:
        if audio.rate not in self._front_ends:
            self._front_ends[audio.rate] = FrontEnd(CEPSTRA, checked_rate(audio.rate, path))
        cepstra = self._front_ends[audio.rate].compute(audio.samples).frames
        end = start + round(len(audio.samples) * TICKS_PER_SECOND / audio.rate)
        segment = Segment(name, start, end, cepstra, clipped=is_clipped(audio.samples))
        return self._with_features(segment, lambda features: features.analyse(audio, path))

    def _with_features(
        self, segment: Segment, read: Callable[[FeaturePipeline], Features], meanless: bool = False
    ) -> Segment:
        """With the model's features. Their normalisation looks no further than the segment."""
        if self._model is None:
            return segment
        features, removed = read(self._features), np.zeros(self._model.dims)
        if features.kind.has("Z") and len(features.frames) and not meanless:
            removed += read(self._with_means).frames[0] - features.frames[0]
        return segment._replace(features=features, removed=removed)

    @cached_property
    def _with_means(self) -> FeaturePipeline:
        assert self._model
        kind = self._model.source_kind.without("Z")
        return replace(self._features, config=self.config.without("TARGETKIND"), kind=kind)


def _open(given: StreamInput, config: Config) -> tuple[Iterator[Array], float]:
    assert given.recording
    settings = audio_settings(config)
    if given.recording == STANDARD_INPUT:
        blocks = stream_pcm(cast(BufferedIOBase, sys.stdin.buffer), BLOCK, "standard input")
        rate = given.rate or settings.rate or PCM_RATE
    else:
        channel = settings.channel if given.channel is None else given.channel
        blocks, rate = stream_audio(given.recording, BLOCK, settings.raw, channel)
    return blocks, checked_rate(rate, str(given.recording))


def write_spans(path: Path, recording: str, spans: list[Label]) -> None:
    """As RTTM if the file's name ends in .rttm, and otherwise as HTK labels."""
    if path.suffix.lower() == ".rttm":
        write_rttm(path, recording, spans)
    else:
        write_text(path, format_labels(spans))


def span_figures(span: Label) -> dict[str, float]:
    return {"start": (span.start or 0) / TICKS_PER_SECOND, "end": (span.end or 0) / TICKS_PER_SECOND}
