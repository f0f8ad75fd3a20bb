"""Praat's TextGrids, in its long and short text forms."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.base.text import composed, decode_text, read_bytes

EXTENSION = "TextGrid"
FINEST = 0.999e-7  # seconds that can be written
# To Praat a file is its strings, numbers and flags. Names such as `xmin =` and `item [1]:` are comments.
TOKEN = re.compile(
    r'"(?P<string>(?:[^"]++|"")*+)"|(?P<number>[-+.0-9][^\s"]*+)|(?P<flag><\w++>)|!.*|"|[^\s"=]++'
)


class Interval(NamedTuple):
    start: float  # seconds
    end: float
    text: str
    line: int | None = None


class Tier(NamedTuple):
    name: str
    intervals: Sequence[Interval]
    of_points: bool = False  # Then its intervals have no length.
    speaker: str = ""  # ELAN's participant
    parent: str = ""  # the tier that it annotates, in ELAN


def read_textgrid(path: Path, points: bool = False) -> list[Tier]:
    """The interval tiers, and the point tiers if they are asked for."""
    content = read_bytes(path)
    if content.startswith(b"ooBinaryFile"):
        raise InputError('is a binary TextGrid. In Praat, choose "Save as text file".', path)
    values = _Values(decode_text(content, path), path)
    if not re.match(r'\s*(File\s+type\s*=\s*)?"ooTextFile(\s+short)?"[^"]*"TextGrid"', values.text):
        raise InputError('is not a TextGrid. In Praat, choose "Save as text file".', path)
    values.take("string"), values.take("string"), values.number(), values.number()
    tiers = []
    for _ in range(values.count() if values.take("flag") == "<exists>" else 0):
        kind, name = values.take("string"), values.take("string")
        values.number(), values.number()
        if kind == "IntervalTier":
            tiers.append(Tier(composed(name), [values.interval() for _ in range(values.count())]))
        else:
            marks = [
                Interval(time := values.number(), time, values.take("string")) for _ in range(values.count())
            ]
            tiers += [Tier(composed(name), marks, of_points=True)] * points
    values.finish()
    return tiers


class _Values:
    def __init__(self, text: str, path: Path) -> None:
        self.text, self._path = text, path
        self._tokens = (match for match in TOKEN.finditer(text) if match.lastgroup)
        self._position, self._line = 0, 1

    def take(self, kind: str) -> str:
        match = self._next()
        if match is None or match.lastgroup != kind:
            raise self._error(
                f"expected a {kind}, but found {match[0][:40] if match else 'the end of the file'}"
            )
        return match[kind].replace('""', '"')

    def number(self) -> float:
        text = self.take("number")
        try:
            if math.isfinite(number := float(text)):
                return number
        except ValueError:
            pass
        raise self._error(f"{text[:40]} is not a number")

    def count(self) -> int:
        number = self.number()
        if not (number.is_integer() and 0 <= number <= len(self.text)):
            raise self._error(f"the file cannot hold {number:g} items")
        return int(number)

    def interval(self) -> Interval:
        start, end = self.number(), self.number()
        if end < start:
            raise self._error(f"an interval ends at {end:g}, before its start at {start:g}")
        return Interval(start, end, self.take("string"), self._line)

    def finish(self) -> None:
        if self._next():
            raise self._error("there are more intervals or tiers than the sizes say")

    def _next(self) -> re.Match[str] | None:
        match = next(self._tokens, None)
        if match:
            self._line += self.text.count("\n", self._position, match.start())
            self._position = match.start()
        return match

    def _error(self, fault: str) -> InputError:
        return InputError(f"{fault}. Mend the TextGrid, or save it again from Praat.", self._path, self._line)


def format_textgrid(tiers: Sequence[Tier], duration: float) -> str:
    """The intervals of a tier are in order and do not overlap. The gaps between them are filled here."""
    extent = ["xmin = 0", f"xmax = {_time(duration)}"]
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", *extent]
    lines += ["tiers? <exists>", f"size = {len(tiers)}", "item []:"]
    for number, tier in enumerate(tiers, 1):
        times, texts = _without_gaps(tier.intervals, duration)
        head = ['class = "IntervalTier"', f"name = {_quote(tier.name)}", *extent]
        lines += [f"    item [{number}]:", *(" " * 8 + line for line in head)]
        lines.append(f"        intervals: size = {len(texts)}")
        lines += [
            f"        intervals [{index}]:\n"
            f"            xmin = {times[index - 1]}\n"
            f"            xmax = {times[index]}\n"
            f"            text = {_quote(text)}"
            for index, text in enumerate(texts, 1)
        ]
    return "\n".join(lines) + "\n"


def _without_gaps(intervals: Sequence[Interval], duration: float) -> tuple[list[str], list[str]]:
    """The times of the boundaries, and the texts between them. Praat takes no interval without length."""
    now, ends, texts = 0.0, [0.0], []
    for start, end, text, _ in intervals:
        if end - max(start, now) > FINEST:
            if start - now > FINEST:
                ends.append(start)
                texts.append("")
            ends.append(now := end)
            texts.append(text)
    if duration - now > FINEST:
        ends.append(duration)
        texts.append("")
    elif texts:
        ends[-1] = max(now, duration)
    return [*map(_time, ends)], texts


def _time(seconds: float) -> str:
    return f"{seconds:.7f}".rstrip("0").rstrip(".")


def _quote(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'
