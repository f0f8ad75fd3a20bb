"""Kaldi's segments: a line for each utterance, with its recording, and its start and end in seconds."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.base.names import escape, split_names
from robustam_cli.base.output import write_text
from robustam_cli.base.text import read_lines

SECONDS = re.compile(r"(?:[0-9]{1,9}(?:[.,][0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9])?")


class Segment(NamedTuple):
    recording: str
    start: float  # seconds
    end: float  # infinite if it runs to the end of the recording
    place: str = ""  # the file and line that give it


def read_segments(path: Path) -> dict[str, Segment]:
    segments: dict[str, Segment] = {}
    for number, line in read_lines(path):
        fields = split_names(line)
        if len(fields) != 4:
            cure = " Give each channel a recording of its own." if len(fields) == 5 else ""
            raise InputError(
                f"expected an utterance, a recording, a start and an end, but found {len(fields)} fields.{cure}",
                path,
                number,
            )
        name, recording, start, end = fields
        if name in segments:
            raise InputError(f'"{name}" is also at {segments[name].place}. Keep one of them.', path, number)
        segments[name] = parse_segment(recording, start, end, path, number)
    if not segments:
        raise InputError("is empty. List the segments, or remove the file.", path)
    return segments


def parse_segment(recording: str, start: str, end: str, path: Path, line: int) -> Segment:
    """As in Kaldi, an end of -1 is the end of the recording."""

    def seconds(text: str) -> float:
        if not SECONDS.fullmatch(text):
            raise InputError(f'"{text[:40]}" is not a time. Write seconds, as in 12.5.', path, line)
        return float(text.replace(",", "."))

    first, last = seconds(start), math.inf if re.fullmatch(r"-1(\.0*)?", end) else seconds(end)
    if last < first:
        raise InputError(f"it ends at {end}, before its start at {start}. Correct the times.", path, line)
    return Segment(recording, first, last, f"{path}:{line}")


def write_segments(path: Path, segments: Mapping[str, Segment]) -> None:
    lines = (
        f"{escape(name)} {escape(recording)} {start:.7f} {f'{end:.7f}' if end < math.inf else -1}\n"
        for name, (recording, start, end, _) in segments.items()
    )
    write_text(path, "".join(lines))
