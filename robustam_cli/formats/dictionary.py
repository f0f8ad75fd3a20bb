"""Pronouncing dictionaries: `WORD [output] probability phones`, as HTK, CMUdict, Kaldi and MFA write them."""

import re
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from robustam_cli.errors import InputError
from robustam_cli.formats.fields import number_fields
from robustam_cli.formats.names import escape, quote, split_fields, unquote
from robustam_cli.formats.output import write_text
from robustam_cli.formats.text import composed, read_lines, read_text
from robustam_cli.model.arrays import Array
from robustam_cli.model.entries import Entries
from robustam_cli.model.lexicon import Lexicon, Pronunciation
from robustam_cli.model.runs import Runs

VARIANT = re.compile(r"(.+)\([0-9]+\)")
DECIMAL = re.compile(r"-?(?:[0-9]*+\.[0-9]++(?:[eE][-+]?[0-9]+)?|[0-9]++[eE][-+][0-9]+)")
DECIMAL_COMMA = re.compile(r"[01],[0-9]+")
COMMENT_MARKS = ("#", ";")
QUOTES = "\"'"
MOST_NUMBERS = 4  # MFA follows the probability with three figures about silence
MLF_HEADER = "#!MLF!#"
IS_AN_MLF = "is an MLF, not a dictionary. Give a file of words and their phones."


class _Phones(dict[str, str]):
    """Each phone's name by its field, so that it is resolved and stored once."""

    def __missing__(self, field: str) -> str:
        return self.setdefault(field, sys.intern(unquote(field)))


def read_dictionary(path: str | Path) -> Lexicon:
    """Plain lines are read in bulk. Those with quotes, comments or faults are read one by one."""
    text = read_text(path)
    lines = _Lines(text)
    if lines.first == MLF_HEADER:
        raise InputError(IS_AN_MLF, path)
    entries = lines.plain_entries()
    odd = np.setdiff1d(lines.filled, entries.lines, assume_unique=True).tolist()
    written = text.split("\n") if odd else []
    rows, phones = [], _Phones()
    for index in odd:
        try:
            if entry := _entry(composed(written[index]).strip(), phones, lines.known, lines.one_is_phone):
                rows.append((index, *entry))
        except ValueError as error:
            raise InputError(str(error), path, index + 1) from None
    if not rows and not entries.words:
        raise InputError("the dictionary is empty. Give a word and its phones on each line.", path)
    return Lexicon(entries.with_rows(rows).table(), str(path))


def _entry(
    line: str, phones: _Phones, known: set[str], one_is_phone: bool
) -> tuple[str, Pronunciation] | None:
    fields = [] if line.startswith(";;;") else _without_comment(split_fields(line), known)
    if not fields:
        return None
    word, way = _parse([_without_variant(fields[0]), *fields[1:]], phones, one_is_phone)
    if not way.phones and not any(phones[field][0] == "[" for field in fields[1:2]):
        raise ValueError(f'"{word}" has no phones. Put them after the word, with spaces between.')
    return word, way


class _Lines:
    """A dictionary's lines. Whatever is asked of a field is asked once of each distinct one."""

    def __init__(self, text: str) -> None:
        runs, self._spellings = number_fields(text)
        self.filled = np.flatnonzero(np.diff(runs.offsets))
        self.first = " ".join(self._spellings[n] for n in runs.at(self.filled[0])) if len(self.filled) else ""
        self._fields, self._starts = runs.values, runs.offsets[self.filled]
        self._ends = runs.offsets[self.filled + 1]
        self._heads = self._fields[self._starts]
        self._rests = Runs.cut(self._fields, self._starts + 1, self._ends - self._starts - 1)
        self._following = np.flatnonzero(np.bincount(self._rests.values)).tolist()

        # What follows a word, and what ends a line, is learnt from the lines that surely hold no comment.
        commented = self._rests.having(self._asked(lambda field: "#" in field)[self._rests.values])
        marked = np.zeros(len(self._spellings), bool)
        if "#" in text or ";" in text:
            marked[:] = ["#" in field or field[0] == ";" for field in self._spellings]
        self._clean = ~commented & ~marked[self._heads]
        self.known = self._distinct(self._rests.values[np.repeat(self._clean, np.diff(self._rests.offsets))])
        self.one_is_phone = "1" in self._distinct(self._fields[self._ends[self._clean] - 1])

    def plain_entries(self) -> Entries:
        """Of the lines that are a word, perhaps an output symbol and numbers, and phones, with no quotes."""
        words = np.array(self._spellings, object)
        quoted = np.zeros(len(words), bool)
        for n in [n for n, f in enumerate(self._spellings) if f[-1] == ")" or f[0] in QUOTES or "\\" in f]:
            quoted[n], words[n] = words[n][0] in QUOTES, unquote(_without_variant(words[n]))
        plain = self._clean & ~quoted[self._heads] & ~self._rests.having(quoted[self._rests.values])
        names = list(self._spellings)
        for n in self._following:
            names[n] = unquote(names[n])

        at = self._starts + 1
        opens = self._next(at, self._asked(lambda field: unquote(field)[0] == "["))
        plain &= ~opens | self._next(at, self._asked(lambda field: unquote(field)[-1] == "]"))
        symbols = at.copy()
        at += opens
        plain &= ~self._next(at, self._asked(DECIMAL_COMMA.fullmatch))
        is_number = self._asked(lambda field: _is_number(field, self.one_is_phone))
        values = np.ones(len(names))
        values[is_number] = [float(self._spellings[n]) for n in np.flatnonzero(is_number).tolist()]
        probabilities = values[self._fields[np.minimum(at, self._ends - 1)]]
        for _ in range(MOST_NUMBERS):
            at += self._next(at, is_number)
        plain &= (at < self._ends) & (probabilities > 0) & (probabilities <= 1)

        heads = words[self._heads[plain]].tolist()
        with_symbol = np.flatnonzero(opens[plain])
        outputs = zip(with_symbol.tolist(), self._fields[symbols[plain][with_symbol]].tolist(), strict=True)
        return Entries(
            self.filled[plain],
            heads,
            Runs.cut(self._fields, at[plain], (self._ends - at)[plain]),
            names,
            probabilities[plain],
            {row: names[n][1:-1] for row, n in outputs if names[n][1:-1] != heads[row]},
        )

    def _asked(self, question: Callable[[str], object]) -> Array:
        """The answer for each distinct field that ever follows a word."""
        answers = np.zeros(len(self._spellings), bool)
        answers[self._following] = [bool(question(self._spellings[n])) for n in self._following]
        return answers

    def _next(self, at: Array, answers: Array) -> Array:
        """The answer for the field at a place in each line; False past the line's end."""
        return (at < self._ends) & answers[self._fields[np.minimum(at, self._ends - 1)]]

    def _distinct(self, fields: Array) -> set[str]:
        return {self._spellings[n] for n in np.flatnonzero(np.bincount(fields)).tolist()}


def read_entries(
    path: str | Path, comment_marks: str = "", skip: int = 0, raw: bool = False
) -> list[tuple[str, Pronunciation]]:
    """Each line as HTK's editors see it: WORD(2) is a word of its own, and a word may have no phones.

    The first `skip` lines are left out. If `raw`, quotes and backslashes are letters.
    """
    lines = [
        (number, line) for number, line in _lines(path) if number > skip and line[0] not in comment_marks
    ]
    one_is_phone = any(line.endswith((" 1", "\t1")) for _, line in lines)
    commented = any("#" in line for _, line in lines)
    known = {field for _, line in lines if commented and "#" not in line for field in line.split()[1:]}
    phones, entries = _Phones(), []
    for number, line in lines:
        fields = [*map(escape, line.split())] if raw else split_fields(line)
        if "#" in fields[1:] and known:
            fields = _without_comment(fields, known) or fields[:1]
        try:
            entries.append(_parse(fields, phones, one_is_phone))
        except ValueError as error:
            raise InputError(str(error), path, number) from None
    return entries


def _lines(path: str | Path) -> list[tuple[int, str]]:
    lines = [(number, line) for number, line in read_lines(path) if not line.startswith(";;;")]
    if lines and lines[0][1] == MLF_HEADER:
        raise InputError(IS_AN_MLF, path)
    return lines


def write_dictionary(path: str | Path, lexicon: Lexicon) -> None:
    """Write HTK's form, sorted by bytes as HDMan wants it."""
    order = sorted(lexicon.words, key=lambda word: word.encode("utf-8", "surrogateescape"))
    write_text(path, "".join(_format(word, way) for word in order for way in lexicon.words[word]))


def _without_variant(head: str) -> str:
    return variant[1] if (variant := VARIANT.fullmatch(head)) else head


def _without_comment(fields: list[str], known: set[str]) -> list[str]:
    """A # may open a comment, or be a word or a phone: then most of what follows it are phones."""
    for index, field in enumerate(fields):
        if field == "#" or (index == 0 and field.startswith(COMMENT_MARKS)):
            rest = fields[index + 1 :]
            phones_follow = 2 * sum(other in known for other in rest) > len(rest)
            if not phones_follow and (rest or index == 0):
                return fields[:index]
    return fields


def _parse(fields: list[str], phones: _Phones, one_is_phone: bool) -> tuple[str, Pronunciation]:
    head, *rest = fields
    word = output = unquote(head)
    if rest and phones[rest[0]][0] == "[":
        output = _output_symbol(phones[rest.pop(0)])
    probability = _take_probability(rest, one_is_phone)
    return word, Pronunciation(tuple(map(phones.__getitem__, rest)), output, probability)


def _output_symbol(field: str) -> str:
    if field[-1] != "]":
        raise ValueError(f'the output symbol {field} is not closed. Write one with spaces as "[a b]".')
    return field[1:-1]


def _is_number(field: str, one_is_phone: bool) -> bool:
    return bool(DECIMAL.fullmatch(field)) or (field == "1" and not one_is_phone)


def _take_probability(fields: list[str], one_is_phone: bool) -> float:
    """Remove the numbers from the front of `fields`. Phones such as 3 and 9: stay."""
    if not fields or fields[0][0] not in "-.0123456789":
        return 1.0
    if DECIMAL_COMMA.fullmatch(fields[0]):
        raise ValueError(f"{fields[0]} has a decimal comma. Write a point.")
    numbers: list[float] = []
    while fields and len(numbers) < MOST_NUMBERS and _is_number(fields[0], one_is_phone):
        numbers.append(float(fields.pop(0)))
    if numbers and not 0 < numbers[0] <= 1:
        raise ValueError(f"{numbers[0]:g} is no probability. Give a number above 0 and at most 1.")
    return numbers[0] if numbers else 1.0


def _format(word: str, way: Pronunciation) -> str:
    fields = [quote(word) if word.startswith(COMMENT_MARKS) or VARIANT.fullmatch(word) else escape(word)]
    first = way.phones[0] if way.phones else "["
    if way.output != word or first[0] == "[":
        fields.append(escape(f"[{way.output}]"))
    if way.probability != 1 or first[0].isdigit():  # HTK would take such a phone for the probability
        fields.append(repr(float(way.probability)))
    fields += [quote(phone) if phone in ("#", "1") else escape(phone) for phone in way.phones]
    return " ".join(fields) + "\n"
