"""Utterances, their observations and their labels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from robustam_cli.features.kind import ParameterKind

if TYPE_CHECKING:  # Tools that only edit text start faster without numpy.
    from robustam_cli.base.arrays import Array

TICKS_PER_SECOND = 10_000_000  # HTK counts time in units of 100 ns.


class Utterance(NamedTuple):
    """One line of a script: `path`, or `name=path[first,last]`."""

    name: str  # what labels, speakers and results call it: the logical file name without folder or extension
    path: str  # the file to open
    logical: str  # the logical file name in full, which MLF patterns and speaker masks match
    span: tuple[int, int] | None = None  # first and last frame (or sample, in audio), both included
    channel: int | None = None  # of audio, counted from 0, or `MIXED`


@dataclass(frozen=True, eq=False)
class Features:
    frames: "Array"  # [frames, dims] float32
    kind: ParameterKind
    period: float  # ticks between frames; computed from samples, so not always a whole number
    analysed: "Features | None" = (
        None  # HTK's static analysis of the same frames, where an encoder made these
    )


class Label(NamedTuple):
    name: str
    start: int | None = None  # ticks
    end: int | None = None
    score: float | None = None
    levels: tuple[tuple[str, float | None], ...] = ()  # labels of higher levels that start here, with scores

    def later(self, ticks: int) -> "Label":
        return self._replace(start=(self.start or 0) + ticks, end=(self.end or 0) + ticks)


class Transcript(NamedTuple):
    labels: tuple[Label, ...]
    path: str = ""  # where it was read; label i stands on `lines[i]`
    lines: Sequence[int] = ()
    alternatives: tuple[tuple[Label, ...], ...] = ()  # those after the first, as in an N-best list

    @property
    def names(self) -> list[str]:
        return [label.name for label in self.labels]

    def place(self, index: int) -> tuple[str | None, int | None]:
        """The file and line of a label, as far as they are known."""
        return self.path or None, self.lines[index] if index < len(self.lines) else None
