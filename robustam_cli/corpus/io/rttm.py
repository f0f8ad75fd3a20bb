"""NIST's RTTM: who speaks when. Only its SPEAKER lines are read."""

from collections.abc import Iterable
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.output import write_text
from robustam_cli.base.text import read_lines
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Label


def read_rttm(path: str | Path) -> list[Label]:
    turns = []
    for number, line in read_lines(path):
        fields = line.split()
        if fields[0].upper() != "SPEAKER":
            continue
        try:
            start, length = (round(float(field) * TICKS_PER_SECOND) for field in fields[3:5])
            if min(start, length) < 0:
                raise ValueError
            turns.append(Label(fields[7], start, start + length))
        except (ValueError, IndexError, OverflowError):
            raise InputError(
                f"expected SPEAKER FILE CHANNEL START DURATION <NA> <NA> NAME, but found: {line[:60]}",
                path,
                number,
            ) from None
    return turns


def write_rttm(path: str | Path, recording: str, turns: Iterable[Label]) -> None:
    """NIST's tools want each speaker declared first."""
    file, turns = "_".join(recording.split()), list(turns)
    names = dict.fromkeys(turn.name for turn in turns)
    lines = [f"SPKR-INFO {file} 1 <NA> <NA> <NA> unknown {name} <NA> <NA>\n" for name in names]
    for turn in turns:
        start, end = (round((time or 0) / TICKS_PER_SECOND, 3) for time in (turn.start, turn.end))
        lines.append(f"SPEAKER {file} 1 {start:.3f} {end - start:.3f} <NA> <NA> {turn.name} <NA> <NA>\n")
    write_text(path, "".join(lines))
