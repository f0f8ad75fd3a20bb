"""Alignments laid along the recordings that their utterances were cut from."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.base.names import as_stem
from robustam_cli.base.text import composed
from robustam_cli.corpus.directory import DataDirectory
from robustam_cli.corpus.io.audio import Audio, probe_audio, read_audio
from robustam_cli.corpus.io.script import split_file_name
from robustam_cli.corpus.io.segments import Segment
from robustam_cli.corpus.io.typed import Typed
from robustam_cli.corpus.mismatch import Mismatch
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Label, Utterance
from robustam_cli.features.settings import audio_settings
from robustam_cli.workflows.data_files import DataFiles


class Turn(NamedTuple):
    """One aligned utterance. Times are ticks from the start of its recording."""

    utterance: Utterance
    start: int
    end: int
    tiers: dict[str, list[Label]]
    mismatches: list[Mismatch]


class Start(NamedTuple):
    """Of an utterance, in its recording."""

    ticks: int = 0
    frames: int = 0

    def at(self, period: float) -> int:
        return self.ticks + round(self.frames * period)


class Timelines:
    """With `relative`, every utterance is a recording of its own."""

    def __init__(self, files: DataFiles, config: Config, relative: bool) -> None:
        data = DataDirectory(files.data) if files.data and not (files.script or relative) else None
        self._data = data
        self._utterances, self._relative, self._raw = files.utterances, relative, audio_settings(config).raw
        self.has_audio = bool(files.audio) or files.is_audio()
        self._extents: dict[str, tuple[int, float] | None] = {}
        self._audio = {u.name: u for u in files.audio}
        self._segments: dict[str, Segment] = data.segments() if data else {}
        self._sides = data.sides() if data else {}
        self.tiers = data.tiers() if data else {}  # each recording's speakers, in their order

    def audio(self, utterance: Utterance) -> Utterance:
        """Its audio, if that is known."""
        return self._audio.get(utterance.name, utterance)

    def recording(self, utterance: Utterance) -> str:
        if segment := self._segments.get(utterance.name):
            return segment.recording
        audio = self.audio(utterance)
        return composed(split_file_name(audio.path)[1]) if audio.span and not self._relative else audio.name

    @cached_property
    def has_parts(self) -> bool:
        """Whether any utterance is only a part of its recording."""
        return bool(self._segments or self._sides) or (
            not self._relative and any(self.audio(utterance).span for utterance in self._utterances)
        )

    def side(self, utterance: Utterance) -> tuple[str, str]:
        """Its recording and channel, as NIST's tools know them."""
        recording, channel = self.recording(utterance), self.audio(utterance).channel
        known = self._sides.get(recording) or self._sides.get(utterance.name)
        return known or (recording, str(max(channel or 0, 0) + 1))

    def stem(self, utterance: Utterance) -> str:
        """Its recording's name as the audio file spells it, since a disk may have the accents decomposed."""
        name, own = self.recording(utterance), split_file_name(self.audio(utterance).path)[1]
        return as_stem(own if composed(own) == name else name)

    def start(self, utterance: Utterance) -> Start:
        """A span counts samples in audio, and frames in features."""
        if segment := self._segments.get(utterance.name):
            return Start(round(segment.start * TICKS_PER_SECOND))
        audio = self.audio(utterance)
        if self._relative or not audio.span:
            return Start()
        if extent := self._extent(audio):
            return Start(round(audio.span[0] * TICKS_PER_SECOND / extent[1]))
        if audio != utterance:
            raise InputError(
                f"cannot be read, so {audio.name} cannot be placed in it. Pass --relative.", audio.path
            )
        return Start(frames=audio.span[0])

    def starts(self) -> dict[Utterance, Start]:
        """Those that may not be 0."""
        return {u: self.start(u) for u in self._utterances} if self.has_parts else {}

    def turn(
        self,
        utterance: Utterance,
        frames: int,
        period: float,
        tiers: dict[str, list[Label]],
        mismatches: Sequence[Mismatch],
    ) -> Turn:
        """The labels of `tiers` count from the start of the utterance."""
        if start := self.start(utterance).at(period):
            tiers = {level: [label.later(start) for label in labels] for level, labels in tiers.items()}
        end = max([start + round(frames * period), *(label.end or 0 for label in tiers["phone"][-1:])])
        return Turn(utterance, start, end, tiers, [each.later(start) for each in mismatches])

    def between(self, name: str, start: float, end: float) -> tuple[Audio, float] | None:
        """The audio between two times of a recording, or of an utterance's, and when that starts."""
        utterance = self._audio.get(name) or self.recordings().get(name)
        if not (utterance and (extent := self._extent(utterance := self.audio(utterance)))):
            return None
        length, rate = extent
        zero = self.start(utterance).ticks / TICKS_PER_SECOND - (utterance.span or (0,))[0] / rate
        span = max(0, round((start - zero) * rate)), min(length - 1, round((end - zero) * rate))
        if span[0] >= span[1]:
            return None
        return read_audio(utterance.path, span, self._raw, utterance.channel), zero + span[0] / rate

    def segments_of(self, recording: str) -> list[tuple[Utterance, Segment]]:
        """In order of time."""
        return sorted(self._by_recording.get(recording, []), key=lambda each: each[1].start)

    @cached_property
    def typed(self) -> dict[str, Typed]:
        return self._data.typed() if self._data and self._segments else {}

    @cached_property
    def _by_recording(self) -> dict[str, list[tuple[Utterance, Segment]]]:
        found: dict[str, list[tuple[Utterance, Segment]]] = {}
        for utterance in self._utterances:
            if segment := self._segments.get(utterance.name):
                found.setdefault(segment.recording, []).append((utterance, segment))
        return found

    def duration(self, turns: list[Turn]) -> float:
        """Of the recording that holds these, in seconds."""
        audio = self.audio(turns[0].utterance)
        length, rate = (self.has_audio and self._extent(audio)) or (0, 1.0)
        if self._relative and audio.span and length:
            length = audio.span[1] + 1 - audio.span[0]
        return max(length / rate, *(turn.end / TICKS_PER_SECOND for turn in turns))

    def by_recording(self, turns: Iterable[Turn]) -> Iterator[list[Turn]]:
        """Each recording's turns in order of time, as soon as it has them all."""
        last = self.recordings()
        waiting: dict[str, list[Turn]] = {}
        for turn in turns:
            name = self.recording(turn.utterance)
            waiting.setdefault(name, []).append(turn)
            waiting[name].sort(key=lambda turn: turn.start)
            if turn.utterance == last[name]:
                yield waiting.pop(name)
        yield from waiting.values()

    def recordings(self) -> dict[str, Utterance]:
        """The last utterance of each."""
        last: dict[str, Utterance] = {}
        for utterance in self._utterances:
            name = self.recording(utterance)
            one, other = self.audio(last.get(name, utterance)).path, self.audio(utterance).path
            if one != other and utterance.name not in self._segments:
                raise InputError(f'{one} and {other} would both be written as "{name}". Rename one.')
            last[name] = utterance
        return last

    def _extent(self, audio: Utterance) -> tuple[int, float] | None:
        if audio.path not in self._extents:
            self._extents[audio.path] = None
            with suppress(InputError):
                self._extents[audio.path] = probe_audio(audio.path, self._raw)[1:]
        return self._extents[audio.path]
