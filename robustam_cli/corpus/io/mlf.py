"""Master label files: transcripts, or folders to search for them, each under a pattern."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.base.names import quote, split_names
from robustam_cli.base.output import writing
from robustam_cli.base.text import read_text
from robustam_cli.base.tolerance import tolerate
from robustam_cli.corpus.io.label_file import PLAIN_NAME, LabelParser, format_labels
from robustam_cli.corpus.utterance import Label, Transcript
from robustam_cli.kernels import core

HEADER = "#!MLF!#"
STRETCH = 1 << 16  # characters that are split into lines at once; as lines, text takes ten times the memory
ENTRIES = 256  # that the core reads at once
PLAIN_PATTERN = re.compile(f'"(?!.:){PLAIN_NAME.pattern}"')
BACKSLASH = re.compile(r"""(\\[23][0-7][0-7]|\\["' ])|\\\\?""")  # The first group is an escape.
ON_A_DRIVE = re.compile(r'^"[A-Za-z]:/(?:[^"]*/)?')


class Search(NamedTuple):
    folder: str
    nested: bool  # `=>`: try name, then d1/name, d2/d1/name and so on


class Definition(NamedTuple):
    pattern: str
    target: Transcript | Search
    path: str
    line: int | None = None


def read_mlf(path: str | Path) -> Iterator[Definition]:
    return parse_mlf(read_text(path), path)


def parse_mlf(text: str, path: str | Path) -> Iterator[Definition]:
    first = text.lstrip()[: len(HEADER)]
    if not first.startswith((HEADER, '"')):
        fault = "is not an MLF" if first else "is empty"
        raise InputError(f"{fault}. Give a file that starts with {HEADER}, or a folder of label files.", path)
    parser = LabelParser(path)
    plain = core.PlainEntries(text, parser.__getitem__) if text.isascii() else None
    start, before = (len(HEADER) + 1, 1) if text.startswith(f"{HEADER}\n") else (0, 0)
    while start < len(text):
        entries, start = plain.read(start, ENTRIES) if plain else ([], start)
        for pattern, labels in entries:
            number, before = before + 1, before + len(labels) + 2
            transcript = Transcript(labels, parser.path, range(number + 1, before))
            yield Definition(pattern, transcript, parser.path, number)
        if entries:
            continue
        end = text.find("\n.\n", start + STRETCH)
        end = len(text) if end < 0 else end + 2
        lines = list(map(str.strip, text[start:end].split("\n")))
        yield from _definitions(lines, before, parser)
        start, before = end + 1, before + len(lines)


def _definitions(lines: list[str], before: int, parser: LabelParser) -> Iterator[Definition]:
    """Those in these stripped lines, which have `before` others above them in the file."""
    done, path = 0, parser.path
    while done < len(lines):
        line = lines[done]
        done += 1
        if not line or line.startswith(HEADER):  # joined MLFs have several headers
            continue
        number = before + done
        pattern, *rest = [line[1:-1]] if PLAIN_PATTERN.fullmatch(line) else split_names(_with_slashes(line))
        if len(rest) == 2 and rest[0] in ("->", "=>"):
            yield Definition(pattern, Search(rest[1], rest[0] == "=>"), path, number)
            continue
        if rest or not (line[0] in "\"'" or "." in line[1:] or "*" in line):
            fault = InputError(
                f'expected a pattern such as "*/name.lab", but found: {line[:60]}', path, number
            )
            if line != "." and any(lines[done:]):
                raise fault
            tolerate(fault, "it is left out")
            continue
        try:
            end = lines.index(".", done)
        except ValueError:
            reason = f"the entry {line} never ends. If the file is whole, add a line with a full stop."
            tolerate(InputError(reason, path, number), "it ends with the file")
            end = len(lines)
        yield Definition(pattern, parser.transcript(lines[done:end], number + 1), path, number)
        done = end + 1


def _with_slashes(line: str) -> str:
    """A pattern written on Windows has backslashes between its folders, and perhaps a drive that is not here."""
    if "/" not in line and "\\" in line:
        line = BACKSLASH.sub(lambda found: found[1] or "/", line)
    return ON_A_DRIVE.sub('"*/', line)


def write_mlf(
    path: str | Path, entries: Iterable[tuple[str, Sequence[Label]]], extension: str = "lab"
) -> None:
    """Write each utterance's labels under "*/name.extension"."""
    with writing(path, f"{HEADER}\n") as write:
        for name, labels in entries:
            write(format_entry(f"*/{name}.{extension}", format_labels(labels)))


def format_entry(pattern: str, lines: str) -> str:
    return f"{quote(pattern)}\n{lines}.\n"


def write_entries(path: str | Path, entries: Iterable[str]) -> None:
    with writing(path, f"{HEADER}\n") as write:
        for entry in entries:
            write(entry)
