"""The text file beside a recording: running text, or labels with times in any of their usual forms."""

import re
from itertools import pairwise
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.text import read_text
from robustam_cli.corpus.io.audio import probe_audio
from robustam_cli.corpus.io.label_file import read_label_file
from robustam_cli.corpus.io.segments import TIME, parse_time
from robustam_cli.corpus.io.textgrid import Interval
from robustam_cli.language.io.sentences import without_marks, words_of

HTK_LINE = re.compile(r"^[ \t]*[0-9]+[ \t]+[0-9]{6,}[ \t]+\S", re.MULTILINE)
TIMED = re.compile(
    rf"""[\["]?({TIME.pattern})"?(\s*-->\s*|\s+-\s+|\s*[,;]\s*|\s+)"?({TIME.pattern})[\]"]?(?:(?:\s*[,;]|\s)\s*(.*))?"""
)
HEADINGS = re.compile(r"#.*|\W*(start|begin|onset|tmin|xmin)\b.*", re.IGNORECASE)
XWAVES = re.compile(
    r"\A(?:[^#\n]*\n){0,20}#[ \t]*\n((?:[ \t]*[0-9.]+[ \t]+-?[0-9]+(?:[ \t].*)?(?:\n+|\Z))+)\Z"
)
STAMP = re.compile(
    r"[\[(][0-9]{1,2}(?::[0-9]{2}){1,2}(?:[.,][0-9]+)?[\])]|^[0-9]{2}(?::[0-9]{2}){2}\S*", re.MULTILINE
)
LEAST_SAMPLES = 1000  # A smaller whole number is more likely a word.
LONGEST_PAUSE = 2.0  # seconds between the timed words of one utterance


def read_transcript(path: Path, audio: Path) -> list[str] | list[Interval]:
    """The recording's words or, if the file times its utterances, those."""
    text = read_text(path)
    if path.suffix.lower() == ".lab" and HTK_LINE.search(text):
        return _highest_level(path)
    if found := XWAVES.match(text):  # An end, a colour and a label on each line.
        return words_of(" ".join(word for line in found[1].split("\n") for word in line.split()[2:]))
    # Audacity puts a label's frequencies on a line that starts with a backslash.
    lines = [
        (n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if line.strip()[:1] not in ("", "\\")
    ]
    rows = [
        (number, found) for number, line in lines if (found := TIMED.fullmatch(line)) and _are_times(found)
    ]
    if rows and "-->" in rows[0][1][2]:
        return _utterances(_subtitles(text, rows))
    if 2 * len(rows) <= len(lines) - 1 or not rows or not _fit(rows, audio):
        return words_of(STAMP.sub(" ", text))
    timed = {number for number, _ in rows}
    if untimed := [number for number, line in lines if number not in timed and not HEADINGS.fullmatch(line)]:
        raise InputError("has no start and end, though the other lines do. Give it both.", path, untimed[0])
    if all((found[1] + found[3]).isdigit() for _, found in rows) and int(rows[-1][1][3]) >= LEAST_SAMPLES:
        return words_of(" ".join(found[4] or "" for _, found in rows))  # in samples or ticks
    return _utterances([_interval(found, found[4] or "", number) for number, found in rows])


def _are_times(found: re.Match[str]) -> bool:
    return parse_time(found[1]) <= parse_time(found[3])


def _fit(rows: list[tuple[int, re.Match[str]]], audio: Path) -> bool:
    """A sentence may start with two numbers, as "1914 1918 were the years" does."""
    first, last = rows[0][1], rows[-1][1]
    abut = len(rows) > 1 and all(a[3] == b[1] for (_, a), (_, b) in pairwise(rows))
    if abut or "\t" in first[2]:
        return True
    if not rows[1:] and re.fullmatch(r"[1-9][0-9]*,[0-9]{3}", first[1]):  # a number with its thousands marked
        return False
    end, is_whole = parse_time(last[3]), (first[1].rstrip(".,") + last[3].rstrip(".,")).isdigit()
    if is_whole and end < LEAST_SAMPLES:
        return False
    if not parse_time(first[1]) or rows[1:]:
        return True
    try:
        _, length, rate = probe_audio(audio)
    except InputError:
        return not is_whole
    return length / 2 < end <= length + 1 if is_whole else end <= length / rate + 1


def _interval(found: re.Match[str], text: str, line: int) -> Interval:
    return Interval(parse_time(found[1]), parse_time(found[3]), text, line)


def _subtitles(text: str, rows: list[tuple[int, re.Match[str]]]) -> list[Interval]:
    """In SubRip and WebVTT, the words follow their times, as far as a blank line."""
    lines = [line.strip() for line in text.split("\n")] + [""]
    return [_interval(found, " ".join(lines[n : lines.index("", n)]), n) for n, found in rows]


def _utterances(intervals: list[Interval]) -> list[str] | list[Interval]:
    """Single words that follow one another, and labels of points, make one utterance."""
    said = sorted(interval for interval in intervals if interval.text.strip())
    are_words = all(len(interval.text.split()) == 1 for interval in said) and all(
        after.start - before.end <= LONGEST_PAUSE for before, after in pairwise(said)
    )
    if (are_words and len(said) != 1) or all(interval.start == interval.end for interval in said):
        return words_of(" ".join(interval.text for interval in said))
    return said


def _highest_level(path: Path) -> list[str]:
    labels = read_label_file(path).labels
    depth = max((len(label.levels) for label in labels), default=0)
    names = (label.levels[-1][0] if depth else label.name for label in labels if len(label.levels) == depth)
    return without_marks(names)
