"""Words and phones with their times, from TextGrids, label files or MLFs."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.text import composed, read_lines
from robustam_cli.corpus.io.elan import read_tiers
from robustam_cli.corpus.io.label_file import from_timit, read_label_file
from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.corpus.io.textgrid import Interval, Tier
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Label, Transcript

WORDS, PHONES, EITHER = "words", "phones", "labels"
Tiers = dict[tuple[str, str], list[Interval]]  # by speaker, who may be "", and by level

TIER_NAME = re.compile(
    r"(?P<speaker>.*?)[-\s_:]*(?:(?P<words>word|wrd|ort|ort-mau)|phone|phoneme|phn|segment|mau)s?(?: \d+)?",
    re.IGNORECASE,
)
TIMIT = {".wrd": WORDS, ".phn": PHONES}


def timed_files(path: Path) -> dict[str, Callable[[], Tiers]]:
    """The way to read each recording, by its name. Files that share a name have their folder's before it."""
    if not path.exists():
        raise InputError("no such file or folder. Check the path.", path)
    if path.is_file() and _rank(path) is None:
        return {name: partial(_of_labels, each) for name, each in read_labels([path]).by_name().items()}
    groups: dict[Path, list[Path]] = {}
    for file in sorted(path.rglob("[!.]*")) if path.is_dir() else [path]:
        if _rank(file) is not None and file.is_file():
            groups.setdefault(file.with_suffix(""), []).append(file)
    if not groups:
        raise InputError("has no TextGrids, and no .lab, .phn or .wrd files. Check the path.", path)
    are_distinct = len({stem.name for stem in groups}) == len(groups)
    return {
        composed(stem.name if are_distinct else f"{stem.parent.name}_{stem.name}"): partial(_of_files, files)
        for stem, files in groups.items()
    }


def of_tiers(tiers: Sequence[Tier]) -> Tiers:
    """Those of words and phones. Speakers are named only if there are several."""
    found: Tiers = {}
    for tier in tiers:
        if len(tier.name) < 200 and (match := TIER_NAME.fullmatch(tier.name.strip())):
            own = found.setdefault((match["speaker"], WORDS if match["words"] else PHONES), [])
            own[:] = sorted([*own, *tier.intervals], key=lambda each: each.start)
    is_alone = len({speaker for speaker, _ in found}) == 1
    return {("" if is_alone else speaker, level): own for (speaker, level), own in found.items()}


def read_phone_map(path: Path) -> dict[str, str]:
    """A line has a label and its new name, or two labels that are joined where they meet, and their name."""
    names = {}
    for number, line in read_lines(path):
        *old, new = line.casefold().split()
        if len(old) not in (1, 2):
            raise InputError('a line of a phone map is like "ax ah", or "tcl t t" to join two.', path, number)
        names[" ".join(old)] = new
    return names


def _rank(file: Path) -> int | None:
    return {".textgrid": 0, ".eaf": 0, ".wrd": 1, ".phn": 1, ".lab": 2, ".rec": 3}.get(file.suffix.lower())


def _of_files(files: list[Path]) -> Tiers:
    """Of files with one name, only the best kind counts."""
    best = min(files, key=lambda file: _rank(file) or 0)
    if _rank(best) == 0:
        if not (tiers := of_tiers(read_tiers(best))):
            raise InputError('has no tier of words or phones. Name them "words" and "phones".', best)
        return tiers
    if best.suffix.lower() not in TIMIT:
        return _of_labels(read_label_file(best))
    return {
        ("", TIMIT[file.suffix.lower()]): [*_intervals(read_label_file(file), from_timit)]
        for file in files
        if file.suffix.lower() in TIMIT
    }


def _of_labels(transcript: Transcript) -> Tiers:
    """HVite's -m puts each word on the line of its first phone."""
    own = list(_intervals(transcript))
    if not any(label.levels for label in transcript.labels):
        return {("", EITHER): own}
    words: list[Interval] = []
    for label, interval in zip(transcript.labels, own, strict=True):
        if label.levels:
            words.append(interval._replace(text=label.levels[-1][0]))
        elif words and label.name.lower() not in ("sil", "sp"):
            words[-1] = words[-1]._replace(end=interval.end)
    return {("", WORDS): words, ("", PHONES): own}


def _intervals(
    transcript: Transcript, convert: Callable[[Sequence[Label]], Sequence[Label]] = tuple
) -> Iterator[Interval]:
    for index, (name, start, end, *_) in enumerate(convert(transcript.labels)):
        if start is None or end is None or end < start:
            raise InputError(
                f'"{name}" has no start and end. Give labels with times.', *transcript.place(index)
            )
        yield Interval(start / TICKS_PER_SECOND, end / TICKS_PER_SECOND, name)
