"""Joining the MLFs or CTMs of shards. Entries are moved as text, so whatever they hold survives."""

import io
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.names import split_names
from robustam_cli.base.output import replacing
from robustam_cli.base.text import composed
from robustam_cli.corpus.io.intervals import is_table, parse_rows, write_table
from robustam_cli.corpus.io.mlf import HEADER
from robustam_cli.corpus.io.script import utterance_of

Entry = tuple[str, str]  # an utterance's name, and all of its text


def merge(texts: Iterable[tuple[str, str]], output: Path) -> int:
    """Write the entries of these (name, text) pairs as they come. Returns their number."""
    pairs = list(texts)
    if pairs and all(is_table(text) for _, text in pairs):
        return _merge_tables(pairs, output)
    entries: list[Entry] = []
    holders: dict[str, str] = {}
    kinds: dict[bool, str] = {}
    for holder, text in pairs:
        is_mlf = text.lstrip().startswith(HEADER)
        kinds.setdefault(is_mlf, holder)
        if len(kinds) > 1:
            raise InputError(f"is not an MLF, but {kinds[True]} is. Give files of one kind.", kinds[False])
        own = list((mlf_entries if is_mlf else _ctm_entries)(text, holder))
        _claim([name for name, _ in own], holder, holders)
        entries += own
    with replacing(output) as file:
        file.write(f"{HEADER}\n".encode() if True in kinds else b"")
        file.writelines(text.encode("utf-8", "surrogateescape") for _, text in entries)
    return len(entries)


def _merge_tables(texts: list[tuple[str, str]], output: Path) -> int:
    holders: dict[str, str] = {}
    tables = [list(parse_rows(text, holder)) for holder, text in texts]
    for (holder, _), rows in zip(texts, tables, strict=True):
        _claim([row.utterance for row in rows], holder, holders)
    write_table(output, tables)
    return len(holders)


def _claim(names: list[str], holder: str, holders: dict[str, str]) -> None:
    if twice := next((name for name in names if name in holders), None):
        raise InputError(f"holds {twice}, and so does {holders[twice]}. Give each shard once.", holder)
    holders.update(dict.fromkeys(names, holder))


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(io.StringIO(text), 1):
        if line.strip():
            yield number, line.removesuffix("\n") + "\n"


def mlf_entries(text: str, holder: str) -> Iterator[Entry]:
    entry: list[str] = []
    start = 0
    for number, line in _lines(text):
        if not entry and line.lstrip().startswith(HEADER):
            continue
        start = start if entry else number
        entry.append(line)
        if line.strip() == ".":
            yield utterance_of(split_names(entry[0])[0]).name, "".join(entry)
            entry = []
    if entry:
        raise InputError(f"is truncated: {entry[0].strip()} never ends. Run that shard again.", holder, start)


def _ctm_entries(text: str, holder: str) -> Iterator[Entry]:
    def recording(numbered: tuple[int, str]) -> str:
        number, line = numbered
        fields = line.split()
        if len(fields) < 5 or not all(time.replace(".", "", 1).isdigit() for time in fields[2:4]):
            raise InputError("is neither an MLF nor a whole CTM. Give the outputs of shards.", holder, number)
        return fields[0]

    words = (numbered for numbered in _lines(text) if not numbered[1].startswith(";;"))
    for name, lines in groupby(words, recording):
        yield name, "".join(" ".join(composed(line).split()) + "\n" for _, line in lines)
