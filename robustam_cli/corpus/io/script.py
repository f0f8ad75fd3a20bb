"""Scripts: lists of files, each `path`, `name=path[first,last]` or, for a channel of audio, `path[ch2]`."""

import logging
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.output import write_text
from robustam_cli.base.text import composed, read_lines
from robustam_cli.corpus.channels import format_channel, parse_channel
from robustam_cli.corpus.utterance import Utterance

log = logging.getLogger(__name__)

# Unlike names, paths have no escapes: a backslash is part of the path.
FIELD = re.compile(r""""([^"]+)"(?!\S)|'([^']+)'(?!\S)|(\S+)""")
NOT_IN_PLAIN_PATHS = re.compile(r"""[\s"'=\]\\]""")
SPAN = re.compile(r"(.+)\[\s*(-?\d{1,18})\s*,\s*(-?\d{1,18})\s*\]")
CHANNEL = re.compile(r"(.+)\[(ch[1-9][0-9]{0,3}|mix)\]")

is_file = os.path.isfile  # A Path for each line would cost more than all the rest.


class Copy(NamedTuple):
    sources: tuple[Utterance, ...]  # to be joined
    target: str


def split_file_name(logical: str) -> tuple[str, str, str]:
    """Folder (with its last slash), stem and extension (without its dot)."""
    folder, slash, base = logical.rpartition("/")
    stem, _, extension = base.rpartition(".")
    return (folder + slash, stem, sys.intern(extension)) if stem else (folder + slash, base, "")


def utterance_of(path: str, logical: str | None = None, span: tuple[int, int] | None = None) -> Utterance:
    """The utterance in the file `path`, named after `logical` if that is given."""
    logical = logical or path
    return Utterance(composed(split_file_name(logical)[1]), path, logical, span)


def with_channel(utterances: list[Utterance], channel: int | None) -> list[Utterance]:
    """Those that name a channel of their own keep it."""
    if channel is None:
        return utterances
    if others := [u.name for u in utterances if u.channel not in (None, channel)]:
        log.warning("--channel does not apply to %s, whose list names another.", listing(others, 3))
    return [u._replace(channel=channel) if u.channel is None else u for u in utterances]


def read_script(path: str | Path) -> list[Utterance]:
    return [utterance for _, utterance in _numbered(path)]


def read_numbered_script(path: str | Path) -> list[tuple[int, Utterance]]:
    """Each utterance after the number of its line."""
    return list(_numbered(path))


def _numbered(path: str | Path) -> Iterator[tuple[int, Utterance]]:
    lines = _lines(path)
    if not NOT_IN_PLAIN_PATHS.search("".join(line for _, line in lines)):
        return ((n, utterance_of(line)) for n, line in lines)
    return ((n, parse_entry(entry, path, n)) for n, line in lines for entry in _entries(line))


def read_pairs(path: str | Path) -> list[tuple[Utterance, str]]:
    """HCopy's script: a source and a target on each line."""
    pairs = []
    for number, line in _lines(path):
        fields = _fields(line)
        if len(fields) > 2:
            fields = _split_pair(line) or fields
        if len(fields) != 2:
            raise InputError(
                f"expected a source and a target, but found {len(fields)} fields. "
                "Give one pair a line, and put a path that has spaces in double quotes.",
                path,
                number,
            )
        source = parse_entry(fields[0], path, number)
        pairs.append((source, _target(fields[1], fields[0], source)))
    return pairs


def read_copies(path: str | Path) -> list[Copy]:
    """HCopy's script in full: `source [+ source ...] target`, with line breaks anywhere."""
    words = []
    for _, line in _lines(path):
        fields = _fields(line)
        unquoted_spaces = len(fields) > 2 and not _exists(fields[0])
        words += (unquoted_spaces and _split_pair(line)) or fields
    return parse_copies(words, path)


def parse_copies(words: Sequence[str], path: str | Path | None = None) -> list[Copy]:
    copies, sources = [], []
    for source, after in zip(words[::2], words[1::2], strict=False):
        if source in ("", "+") or not after:
            raise InputError("a file name is missing. Write source [+ source ...] target.", path)
        sources.append(parse_entry(source, path))
        if after != "+":
            copies.append(Copy(tuple(sources), _target(after, source, sources[-1])))
            sources = []
    if sources or len(words) % 2 or not words:
        last = f'"{words[-1]}" has no target' if words else "no file is given"
        raise InputError(f"{last}. Give each source a target, and quote a path that has spaces.", path)
    return copies


def _target(target: str, entry: str, source: Utterance) -> str:
    """If the source's backslashes stood for slashes, so do the target's."""
    return target.replace("\\", "/") if "\\" in entry and "\\" not in source.path else target


def write_script(path: str | Path, utterances: Iterable[Utterance]) -> None:
    write_text(path, format_script(utterances))


def format_script(utterances: Iterable[Utterance]) -> str:
    return "".join(_format(utterance) + "\n" for utterance in utterances)


def _lines(path: str | Path) -> list[tuple[int, str]]:
    lines = list(read_lines(path))
    if not lines:
        raise InputError("the script is empty. List one file a line.", path)
    if lines[0][1] == "#!MLF!#":
        raise InputError("is an MLF, not a script. Give a list of files here, and labels with -I.", path)
    return lines


def _fields(line: str) -> list[str]:
    if '"' not in line and "'" not in line:
        return line.split()
    return ["".join(groups) for groups in FIELD.findall(line)]


def _entries(line: str) -> list[str]:
    """HTK lets files share a line, and people leave spaces in paths unquoted: the disk tells which."""
    fields = _fields(line)
    several = line[0] in "\"'" or len(fields) == 1 or all(map(_exists, fields))
    return fields if several else [line]


def _split_pair(line: str) -> list[str] | None:
    """Part a source from its target where spaces are unquoted, if only one cut gives a source that exists."""
    cuts = [[line[: gap.start()], line[gap.end() :]] for gap in re.finditer(r"\s+", line[:4096])]
    cuts = [cut for cut in cuts if _exists(cut[0])]
    if len(cuts) != 1 or _fields(cuts[0][1])[0] == "+":  # + is HCopy's sign for joining files
        return None
    source, target = cuts[0]
    fields = _fields(target)
    return [source, fields[0] if len(fields) == 1 else target]


def _exists(entry: str) -> bool:
    entry = channel[1] if (channel := CHANNEL.fullmatch(entry)) else entry
    span = SPAN.fullmatch(entry)
    file = span[1] if span else entry
    return is_file(file) or is_file(file.partition("=")[2])


def parse_entry(entry: str, path: str | Path | None = None, line: int | None = None) -> Utterance:
    if entry[-1] == "]" and (match := CHANNEL.fullmatch(entry)) and not is_file(entry):
        return parse_entry(match[1], path, line)._replace(channel=parse_channel(match[2]))
    span = None
    if entry[-1] == "]" and (match := SPAN.fullmatch(entry)):
        entry, span = match[1], (int(match[2]), int(match[3]))
        if not 0 <= span[0] <= span[1]:
            raise InputError(f"{list(span)} is no span. Write [first,last], counted from 0.", path, line)
    if "\\" in entry and not _exists(entry) and _exists(entry.replace("\\", "/")):  # written on Windows
        entry = entry.replace("\\", "/")
    logical, equals, file = entry.partition("=")
    if not equals or ("/" in logical and is_file(entry)):
        return utterance_of(entry, None, span)
    if not logical or not file:
        raise InputError(f'"{entry}" lacks a name or a file. Write name=file.', path, line)
    return utterance_of(_fields(file)[0] if file[0] == file[-1] == '"' else file, logical, span)


def _format(utterance: Utterance) -> str:
    entry = utterance.path if utterance.logical == utterance.path else f"{utterance.logical}={utterance.path}"
    if utterance.span:
        entry += "[{},{}]".format(*utterance.span)
    if utterance.channel is not None:
        entry += f"[{format_channel(utterance.channel)}]"
    if entry.split() == [entry] and entry[0] not in "\"'":
        return entry
    mark = "'" if '"' in entry else '"'
    if mark in entry or "\n" in entry or "\r" in entry:
        raise InputError(f"{entry!r} cannot stand in a script. Rename the file without quotes or newlines.")
    return mark + entry + mark
