"""The lines of one transcript: `[start [end]] name [score] {name [score]}`."""

import functools
import re
from collections.abc import Sequence
from itertools import pairwise, takewhile
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.names import quote, split_fields, unquote
from robustam_cli.base.text import read_text
from robustam_cli.base.tolerance import tolerate
from robustam_cli.corpus.utterance import Label, Transcript

ALTERNATIVE = "///"
TIMIT_PERIOD = 625  # ticks
LATEST = 1e18  # ticks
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
        except BadLabel:
            labels = tuple(map(self._tolerated, lines, numbers))
        if len(labels) == 1 and labels[0].levels and labels[0].start is None and labels[0].score is None:
            reason = "a whole sentence stands on one line. Put one label a line, or run `robustam prepare`."
            tolerate(InputError(reason, self.path, numbers[0]), "each name on a line is a level of one label")
        return Transcript(labels, self.path, numbers)

    def _tolerated(self, line: str, number: int) -> Label:
        try:
            return self[line]
        except BadLabel as error:
            fault = InputError(error.reason, self.path, number)
            if error.htk_reads is None:
                raise fault from None
            tolerate(fault, error.outcome)
            return error.htk_reads


class BadLabel(Exception):
    def __init__(self, reason: str, htk_reads: Label | None = None, outcome: str = "") -> None:
        self.reason = reason
        self.htk_reads = htk_reads
        self.outcome = outcome


def read_label_file(path: str | Path) -> Transcript:
    return parse_label_file(read_text(path), path)


def parse_label_file(text: str, path: str | Path) -> Transcript:
    lines = [line.strip() for line in text.rstrip().split("\n")]
    return LabelParser(path).transcript(lines[:-1] if lines[-1] == "." else lines, 1)


def parse_label(line: str) -> Label:
    if line[0] == '"' and PATTERN.fullmatch(line):
        raise BadLabel(
            f"{line} starts before the last entry ends. Put a line with a full stop above it.",
            Label(unquote(line)),
            "such a line is a label",
        )
    fields = split_fields(line)
    times = _take_times(fields)
    if all(map(TIME.fullmatch, times)):
        return _label(fields, *map(int, times))
    ticks = [round(float(time)) for time in takewhile(lambda time: 0 <= float(time) < LATEST, times)]
    if all(map(_are_ticks, times)) and any(ticks):
        return _label(fields, *ticks)
    raise BadLabel(
        f'"{" ".join(times)}": times are whole numbers of 100 ns. Multiply seconds by 1e7.',
        _label(fields, *ticks) if fields and max(map(float, times)) < LATEST else None,
        "such times are rounded, and those below 0 are left out",
    )


def _label(fields: list[str], start: int | None = None, end: int | None = None) -> Label:
    if not fields:
        raise BadLabel("has two times but no label. Add the label, or remove the line.")
    levels: list[tuple[str, float | None]] = []
    for field in fields:
        if levels and levels[-1][1] is None and _is_score(field):
            levels[-1] = (levels[-1][0], float(field))
        else:
            levels.append((unquote(field), None))
    return Label(levels[0][0], start, end, levels[0][1], tuple(levels[1:]))


def _take_times(fields: list[str]) -> list[str]:
    """Remove the times from the front of `fields`. A number with no name after it is itself the name."""
    if len(fields) == 1 or not NUMBER.fullmatch(fields[0]) or (len(fields) == 2 and _is_score(fields[1])):
        return []
    times = fields[:2] if NUMBER.fullmatch(fields[1]) else fields[:1]
    del fields[: len(times)]
    return times


def _are_ticks(field: str) -> bool:
    """Scripts write 1.2e+07 and 1200000.0. No recording has so many seconds."""
    return float(field) == 0 or 1e5 - 1 < float(field) < LATEST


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
