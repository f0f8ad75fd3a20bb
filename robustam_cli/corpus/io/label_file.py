"""The lines of one transcript: `[start [end]] name [score] {name [score]}`."""

import functools
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.names import quote, split_fields, unquote
from robustam_cli.base.text import read_text
from robustam_cli.corpus.utterance import Label, Transcript

ALTERNATIVE = "///"
TIMIT_PERIOD = 625  # ticks
TIME = re.compile(r"[0-9]{1,18}")
NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
PLAIN_NAME = re.compile(r"[!#-&(-\[\]-~]+")  # ASCII but for spaces, quotes and backslashes
PATTERN = re.compile(r'"(?:\*/.*|.*\.(?:lab|rec))"')


class LabelParser(dict[str, Label]):
    """Parses the transcripts of one file. As a dict, it remembers the lines that are only a name."""

    def __init__(self, path: str | Path) -> None:
        self.path = str(path)

    def __missing__(self, line: str) -> Label:
        return self.setdefault(line, Label(line)) if PLAIN_NAME.fullmatch(line) else parse_label(line)

    def transcript(self, lines: list[str], first: int) -> Transcript:
        """The transcript in these stripped lines, which start at line `first` of the file."""
        if ALTERNATIVE in lines:
            cuts = [-1, *(index for index, line in enumerate(lines) if line == ALTERNATIVE), len(lines)]
            best, *others = (self.transcript(lines[a + 1 : b], first + a + 1) for a, b in pairwise(cuts))
            return best._replace(alternatives=tuple(other.labels for other in others))
        numbers: Sequence[int] = range(first, first + len(lines))
        if "" in lines:
            numbers = tuple(number for number, line in enumerate(lines, first) if line)
            lines = [line for line in lines if line]
        try:
            labels = tuple(map(self.__getitem__, lines))
        except BadLabel as error:
            raise InputError(error.reason, self.path, numbers[lines.index(error.line)]) from None
        if len(labels) == 1 and labels[0].levels and labels[0].start is None and labels[0].score is None:
            raise InputError(
                "a whole sentence stands on one line. Put one label a line, or run `robustam prepare`.",
                self.path,
                numbers[0],
            )
        return Transcript(labels, self.path, numbers)


class BadLabel(Exception):
    def __init__(self, line: str, reason: str) -> None:
        self.line = line
        self.reason = reason


def read_label_file(path: str | Path) -> Transcript:
    return parse_label_file(read_text(path), path)


def parse_label_file(text: str, path: str | Path) -> Transcript:
    lines = [line.strip() for line in text.rstrip().split("\n")]
    return LabelParser(path).transcript(lines[:-1] if lines[-1] == "." else lines, 1)


def parse_label(line: str) -> Label:
    if line[0] == '"' and PATTERN.fullmatch(line):
        raise BadLabel(
            line, f"{line} starts before the last entry ends. Put a line with a full stop above it."
        )
    fields = split_fields(line)
    start, end = _take_times(fields, line)
    levels: list[tuple[str, float | None]] = []
    for field in fields:
        if levels and levels[-1][1] is None and _is_score(field):
            levels[-1] = (levels[-1][0], float(field))
        else:
            levels.append((unquote(field), None))
    return Label(levels[0][0], start, end, levels[0][1], tuple(levels[1:]))


def _take_times(fields: list[str], line: str) -> tuple[int | None, int | None]:
    """Remove the times from the front of `fields`. A number with no name after it is itself the name."""
    if len(fields) == 1 or not NUMBER.fullmatch(fields[0]):
        return None, None
    if len(fields) == 2 and _is_score(fields[1]):
        return None, None
    times = fields[:2] if NUMBER.fullmatch(fields[1]) else fields[:1]
    if not all(map(TIME.fullmatch, times)) and all(map(_are_ticks, times)) and any(map(float, times)):
        times = [str(round(float(time))) for time in times]
    if not all(map(TIME.fullmatch, times)):
        raise BadLabel(
            line, f'"{" ".join(times)}": times are whole numbers of 100 ns. Multiply seconds by 1e7.'
        )
    del fields[: len(times)]
    if not fields:
        raise BadLabel(line, "has two times but no label. Add the label, or remove the line.")
    return int(times[0]), int(times[1]) if len(times) == 2 else None


def _are_ticks(field: str) -> bool:
    """Scripts write 1.2e+07 and 1200000.0. No recording has so many seconds."""
    return float(field) == 0 or 1e5 - 1 < float(field) < 1e18


def _is_score(field: str) -> bool:
    """A score has a sign, a point or an exponent. Bare digits are a label, such as the word 1984."""
    return not field.isdigit() and NUMBER.fullmatch(field) is not None


def from_timit(labels: Sequence[Label]) -> Sequence[Label]:
    """TIMIT's label files count time in samples."""
    return [
        label._replace(
            start=label.start and label.start * TIMIT_PERIOD, end=label.end and label.end * TIMIT_PERIOD
        )
        for label in labels
    ]


def format_labels(labels: Sequence[Label]) -> str:
    return "".join(_format_label(label) + "\n" for label in labels)


def _format_label(label: Label) -> str:
    if label.start is None and label.score is None and not label.levels:
        return format_name(label.name)
    fields = (
        [] if label.start is None else [str(time) for time in (label.start, label.end) if time is not None]
    )
    for name, score in ((label.name, label.score), *label.levels):
        fields.append(format_name(name))
        if score is not None:
            fields.append(f"{score:f}")
    return " ".join(fields)


@functools.lru_cache(1 << 16)
def format_name(name: str) -> str:
    """Quote what HTK would take for a number or for the end of a transcript, and with the marks it uses."""
    if name in (".", ALTERNATIVE) or NUMBER.fullmatch(name) or name.split() != [name] or name[0] == "'":
        return quote(name)
    name = name.replace("\\", "\\\\")
    return "'" + name.replace("'", "\\'") + "'" if name[0] == '"' else name
