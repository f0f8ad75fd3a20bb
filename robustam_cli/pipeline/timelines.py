"""Alignments laid along the recordings that their utterances were cut from."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from robustam_cli.errors import InputError
from robustam_cli.features.settings import source_settings
from robustam_cli.formats.audio import probe_audio
from robustam_cli.formats.config import Config
from robustam_cli.formats.data import DataDirectory
from robustam_cli.formats.script import split_file_name
from robustam_cli.formats.segments import Segment
from robustam_cli.formats.text import composed
from robustam_cli.model.utterance import TICKS_PER_SECOND, Label, Utterance
from robustam_cli.pipeline.sources import Sources


class Turn(NamedTuple):
    """One aligned utterance. Times are ticks from the start of its recording."""

    utterance: Utterance
    start: int
    end: int
    tiers: dict[str, list[Label]]


class Timelines:
    """With `relative`, every utterance is a recording of its own."""

    def __init__(self, sources: Sources, config: Config, relative: bool) -> None:
        data = DataDirectory(sources.data) if sources.data and not sources.script else None
        self._utterances, self._relative, self._raw = (
            sources.utterances,
            relative,
            source_settings(config).raw,
        )
        self._audio = {u.name: u for u in data.audio()} if data and data.audio_script.exists() else {}
        self._segments: dict[str, Segment] = data.segments() if data and not relative else {}

    def source(self, utterance: Utterance) -> Utterance:
        """Its audio, if that is known."""
        return self._audio.get(utterance.name, utterance)

    def recording(self, utterance: Utterance) -> str:
        if segment := self._segments.get(utterance.name):
            return segment.recording
        source = self.source(utterance)
        return (
            composed(split_file_name(source.path)[1]) if source.span and not self._relative else source.name
        )

    def start(self, utterance: Utterance, period: float) -> int:
        """In ticks. A span counts samples in audio, and frames in features."""
        if segment := self._segments.get(utterance.name):
            return round(segment.start * TICKS_PER_SECOND)
        source = self.source(utterance)
        if self._relative or not source.span:
            return 0
        if extent := self._extent(source):
            return round(source.span[0] * TICKS_PER_SECOND / extent[1])
        if source != utterance:
            raise InputError(
                f"cannot be read, so {source.name} cannot be placed in it. Pass --relative.", source.path
            )
        return round(source.span[0] * period)

    def duration(self, turns: list[Turn]) -> float:
        """Of the recording that holds these, in seconds."""
        source = self.source(turns[0].utterance)
        length, rate = self._extent(source) or (0, 1.0)
        if self._relative and source.span and length:
            length = source.span[1] + 1 - source.span[0]
        return max(length / rate, *(turn.end / TICKS_PER_SECOND for turn in turns))

    def by_recording(self, turns: Iterable[Turn]) -> Iterator[tuple[str, list[Turn]]]:
        """Each recording's turns in order of time, as soon as it has them all."""
        last = self.recordings()
        waiting: dict[str, list[Turn]] = {}
        for turn in turns:
            name = self.recording(turn.utterance)
            waiting.setdefault(name, []).append(turn)
            waiting[name].sort(key=lambda turn: turn.start)
            if turn.utterance == last[name]:
                yield name, waiting.pop(name)
        yield from waiting.items()

    def recordings(self) -> dict[str, Utterance]:
        """The last utterance of each."""
        last: dict[str, Utterance] = {}
        for utterance in self._utterances:
            name = self.recording(utterance)
            one, other = self.source(last.get(name, utterance)).path, self.source(utterance).path
            if one != other and utterance.name not in self._segments:
                raise InputError(f'{one} and {other} would both be written as "{name}". Rename one.')
            last[name] = utterance
        return last

    def _extent(self, source: Utterance) -> tuple[int, float] | None:
        with suppress(InputError):
            return probe_audio(source.path, self._raw)[1:]
        return None
