"""NIST's CTM: a line for each word, with its recording, channel, start, length and perhaps confidence."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Label

MILLISECOND = TICKS_PER_SECOND // 1000


class CtmEntry(NamedTuple):
    recording: str
    labels: Sequence[Label]
    confidences: Sequence[float] | None = None  # one for each label, from 0 to 1
    channel: str = "1"


def format_ctm(entry: CtmEntry) -> str:
    """Both ends are rounded to the millisecond, so words that touch still do."""
    confidences = [None] * len(entry.labels) if entry.confidences is None else entry.confidences
    recording, lines = _field(entry.recording), []
    for label, confidence in zip(entry.labels, confidences, strict=True):
        start, end = (((t or 0) + MILLISECOND // 2) // MILLISECOND / 1000 for t in (label.start, label.end))
        line = f"{recording} {entry.channel} {start:.3f} {end - start:.3f} {_field(label.name)}"
        lines.append(f"{line}\n" if confidence is None else f"{line} {confidence:.3f}\n")
    return "".join(lines)


def in_order(entries: Iterable[CtmEntry]) -> str:
    """The lines by recording, channel and time, which is the order that sclite demands."""
    lines = [line for entry in entries for line in format_ctm(entry).splitlines(keepends=True)]

    def place(line: str) -> tuple[str, str, float]:
        recording, channel, start, _ = line.split(" ", 3)
        return recording, channel, float(start)

    return "".join(sorted(lines, key=place))


def _field(name: str) -> str:
    """The format has no quoting."""
    return "_".join(name.split())
