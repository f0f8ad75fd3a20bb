"""Kaldi's segments: for each utterance, its recording, its start and end in seconds, and perhaps a channel."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.base.names import escape, split_names
from robustam_cli.base.output import write_text
from robustam_cli.base.text import read_lines
from robustam_cli.corpus.channels import parse_channel

TIME = re.compile(r"(?:[0-9]{1,3}:){0,2}(?:[0-9]{1,12}(?:[.,][0-9]*)?|\.[0-9]+)(?:[eE][-+]?0?[0-9]{1,2})?")
OPEN_END = re.compile(r"-1(\.0*)?")  # As in Kaldi, an end of -1 is the end of the recording.


class Segment(NamedTuple):
    recording: str
    start: float  # seconds
    end: float  # infinite if it runs to the end of the recording
    place: str = ""  # the file and line that give it
    channel: int | None = None  # of the recording


def read_segments(path: Path) -> dict[str, Segment]:
    segments: dict[str, Segment] = {}
    for number, line in read_lines(path):
        fields = split_names(line)
        if len(fields) not in (4, 5):
            raise InputError(
                f"expected an utterance, a recording, a start, an end and perhaps a channel, but found {len(fields)} "
                "fields. Put a name that has spaces in double quotes.",
                path,
                number,
            )
        name, recording, start, end, *side = fields
        if (channel := parse_channel(side[0], first=0) if side else None) is None and side:
            raise InputError(
                f'"{side[0]}" is no channel. Write 0 or 1, as Kaldi does, or A or B.', path, number
            )
        if name in segments:
            raise InputError(f'"{name}" is also at {segments[name].place}. Keep one of them.', path, number)
        segments[name] = parse_segment(recording, start, end, path, number)._replace(channel=channel)
    if not segments:
        raise InputError("is empty. List the segments, or remove the file.", path)
    return segments


def parse_time(text: str) -> float:
    """The seconds in what `TIME` matches: 62.5, 6.25E+01, 62,5 or 00:01:02.5."""
    return sum(
        float(part) * 60**place for place, part in enumerate(reversed(text.replace(",", ".").split(":")))
    )


def seconds(text: str, path: Path, line: int) -> float:
    if not TIME.fullmatch(text):
        raise InputError(f'"{text[:40]}" is not a time. Write seconds, as in 12.5.', path, line)
    return parse_time(text)


def parse_segment(recording: str, start: str, end: str, path: Path, line: int) -> Segment:
    last = math.inf if OPEN_END.fullmatch(end) else seconds(end, path, line)
    return checked(Segment(recording, seconds(start, path, line), last, f"{path}:{line}"))


def checked(segment: Segment) -> Segment:
    if segment.end < segment.start:
        fault = f"it ends at {segment.end:g}, before its start at {segment.start:g}"
        raise InputError(f"{fault}. Correct the times.", segment.place)
    return segment


def write_segments(path: Path, segments: Mapping[str, Segment]) -> None:
    """Channels are left to the script of the audio."""
    lines = (
        f"{escape(name)} {escape(recording)} {start:.7f} {f'{end:.7f}' if end < math.inf else -1}\n"
        for name, (recording, start, end, *_) in segments.items()
    )
    write_text(path, "".join(lines))


def read_sides(path: Path) -> dict[str, tuple[str, str]]:
    """Kaldi's reco2file_and_channel: the file and the channel by which NIST's tools know each recording."""
    sides = {}
    for number, line in read_lines(path):
        if len(fields := split_names(line)) != 3:
            raise InputError("expected a recording, a file and a channel, as in: call-A call A", path, number)
        sides[fields[0]] = fields[1], fields[2]
    return sides
