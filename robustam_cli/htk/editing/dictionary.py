"""Edits of a dictionary. Each takes a word with its pronunciations, and returns it anew."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

from robustam_cli.htk.editing.sequences import runs
from robustam_cli.language.words import Pronunciation

Phones = Sequence[str]


class Way(NamedTuple):
    phones: tuple[str, ...]
    probability: float
    source: str  # the name of its dictionary


class Entry(NamedTuple):
    word: str
    output: str
    ways: tuple[Way, ...]  # none, once the word is deleted


Edit = Callable[[Entry], Entry]


def gather(lines: Iterable[tuple[str, Pronunciation]], source: str) -> list[Entry]:
    """As in HDMan, a word has one output symbol: that of its first line."""
    return join(Entry(word, way.output, (Way(way.phones, way.probability, source),)) for word, way in lines)


def join(entries: Iterable[Entry], keep_all: bool = True) -> list[Entry]:
    """One entry for each word, in the order of their bytes: with every way, or those of its first entry."""
    words: dict[str, Entry] = {}
    for entry in entries:
        if (first := words.get(entry.word)) is None:
            words[entry.word] = entry
        elif keep_all:
            words[entry.word] = first._replace(ways=first.ways + entry.ways)
    return sorted(words.values(), key=lambda entry: entry.word.encode("utf-8", "surrogateescape"))


def edit_all(entries: Iterable[Entry], edits: Sequence[Edit]) -> list[Entry]:
    edited = []
    for entry in entries:
        for edit in edits:
            entry = edit(entry)
        if entry.ways:
            edited.append(entry)
    return edited


def distinct(entry: Entry) -> Entry:
    if len(entry.ways) < 2:
        return entry
    ways: dict[Phones, Way] = {}
    for way in entry.ways:
        ways.setdefault(way.phones, way)
    return entry._replace(ways=tuple(ways.values()))


def on_phones(entry: Entry, edit: Callable[[Phones], Iterable[str]]) -> Entry:
    return Entry(
        entry.word, entry.output, tuple(Way(tuple(edit(way.phones)), *way[1:]) for way in entry.ways)
    )


def append_silences(entry: Entry, silences: Phones) -> Entry:
    """A copy of each way for each silence, in HDMan's order."""
    pairs = [(way, silences[0]) for way in entry.ways]
    pairs += [(way, silence) for way in reversed(entry.ways) for silence in silences[1:]]
    return entry._replace(ways=tuple(way._replace(phones=(*way.phones, silence)) for way, silence in pairs))


def delete_definition(entry: Entry, word: str, start: Phones) -> Entry:
    """Only the first way that begins with these phones goes."""
    for index, way in enumerate(entry.ways if entry.word == word else ()):
        if way.phones[: len(start)] == tuple(start):
            return entry._replace(ways=entry.ways[:index] + entry.ways[index + 1 :])
    return entry


def delete_source(entry: Entry, source: str) -> Entry:
    """A word keeps at least one way."""
    return entry._replace(ways=tuple(way for way in entry.ways if way.source != source) or entry.ways[-1:])


def delete_words(entry: Entry, words: Collection[str]) -> Entry:
    return entry._replace(ways=()) if entry.word in words else entry


def mark_function_words(entry: Entry, words: Collection[str]) -> Entry:
    if entry.word not in words:
        return entry
    return on_phones(entry, lambda phones: (f"{entry.word}.{phone}" for phone in phones))


def replace_words(entry: Entry, new: str, old: Collection[str]) -> Entry:
    if entry.word not in old:
        return entry
    return Entry(new, new if entry.output == entry.word else entry.output, entry.ways)


def replace_phones(phones: Phones, old: Collection[str], new: Phones) -> Phones:
    """Each of `old` becomes the run `new`, which may be empty."""
    return [part for phone in phones for part in (new if phone in old else (phone,))]


def merge_phones(phones: Phones, new: str, run: Phones, boundary: str) -> Phones:
    """`run` may take in the `boundary` that stands beyond each end."""
    padded = [boundary, *phones, boundary]
    return [
        new if found else padded[first]
        for first, _, found in runs(padded, run)
        if found or 0 < first <= len(phones)
    ]


def replace_in_context(
    phones: Phones,
    new: str,
    left: Collection[str] | None,
    old: str,
    right: Collection[str] | None,
    boundary: str,
) -> Phones:
    """From left to right, so a new phone is the next one's context. None allows any neighbour."""
    padded = [boundary, *phones, boundary]
    for index in range(1, len(padded) - 1):
        before, phone, after = padded[index - 1 : index + 2]
        if phone == old and (left is None or before in left) and (right is None or after in right):
            padded[index] = new
    return padded[1:-1]


def remove_stress(phones: Phones) -> Phones:
    return [phone[:-1] if phone[1:] and phone[-1] in "0123456789" else phone for phone in phones]
