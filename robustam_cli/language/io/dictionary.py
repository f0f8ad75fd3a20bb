"""Pronouncing dictionaries: `WORD [output] probability phones`, as HTK, CMUdict, Kaldi and MFA write them."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.base.names import unquote
from robustam_cli.base.text import composed, read_text
from robustam_cli.base.tolerance import tolerate
from robustam_cli.language.entries import Entries
from robustam_cli.language.io.dictionary_lines import (
    DECIMAL_COMMA,
    IS_AN_MLF,
    MLF_HEADER,
    MOST_NUMBERS,
    NoPhones,
    Phones,
    is_number,
    parse_line,
    without_variant,
)
from robustam_cli.language.io.dictionary_tables import as_plain_lines
from robustam_cli.language.io.fields import number_fields
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.runs import Runs
from robustam_cli.language.spelling import visible

QUOTES = "\"'"


def read_dictionary(files: str | Path | Sequence[Path]) -> Lexicon:
    """Several files are merged: a word has the pronunciations of them all."""
    paths = [files] if isinstance(files, str | Path) else files
    entries, names = _read_entries(paths[0]), tuple(map(str, paths))
    for path in paths[1:]:
        entries = entries.then(_read_entries(path))
    return Lexicon(entries.table(), " + ".join(names), files=names if names[1:] else ())


def _read_entries(path: str | Path) -> Entries:
    """Plain lines are read in bulk. Those with quotes, comments or faults are read one by one."""
    text = as_plain_lines(visible(read_text(path)))
    lines = _Lines(text)
    if lines.first == MLF_HEADER:
        raise InputError(IS_AN_MLF, path)
    entries = lines.plain_entries()
    odd = np.setdiff1d(lines.filled, entries.lines, assume_unique=True).tolist()
    written = text.split("\n") if odd else []
    rows, phones = [], Phones()
    for index in odd:
        try:
            if entry := parse_line(composed(written[index]).strip(), phones, lines.known, lines.one_is_phone):
                rows.append((index, *entry))
        except NoPhones as error:
            tolerate(InputError(str(error), path, index + 1), "such a word takes no time")
            rows.append((index, *error.entry))
        except ValueError as error:
            raise InputError(str(error), path, index + 1) from None
    if not rows and not entries.words:
        raise InputError("the dictionary is empty. Give a word and its phones on each line.", path)
    return entries.with_rows(rows)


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
            quoted[n], words[n] = words[n][0] in QUOTES, unquote(without_variant(words[n]))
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
        numeric = self._asked(lambda field: is_number(field, self.one_is_phone))
        values = np.ones(len(names))
        values[numeric] = [float(self._spellings[n]) for n in np.flatnonzero(numeric).tolist()]
        probabilities = values[self._fields[np.minimum(at, self._ends - 1)]]
        for _ in range(MOST_NUMBERS):
            at += self._next(at, numeric)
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
