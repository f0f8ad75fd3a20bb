"""Which words a language model and a dictionary share. Only those can be recognised."""

import logging
from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from robustam_cli.base.errors import InputError, listing
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.words import MARKS

log = logging.getLogger(__name__)

UNKNOWN = "<unk>"


class Coverage(NamedTuple):
    """Sentence marks are not counted, nor is an <unk> that the dictionary lacks."""

    shared: int
    not_in_dict: int
    not_in_lm: int

    def figures(self) -> dict[str, int]:
        return {
            "vocabulary": self.shared,
            "words_not_in_dict": self.not_in_dict,
            "words_not_in_lm": self.not_in_lm,
        }


def match_words(vocabulary: Sequence[str], path: str, lexicon: Lexicon) -> tuple[list[str | None], Coverage]:
    """The head word for each of a language model's words. None for a sentence mark, and for a missing word."""
    table = lexicon.table
    found = table.numbers(vocabulary)
    heads: list[str | None] = list(vocabulary)
    missing = []
    inexact = np.flatnonzero(found < 0).tolist()
    for index in inexact:
        word = vocabulary[index]
        folded = word.lower()
        if folded == UNKNOWN:  # Nearly every model has one, and it is not worth an index of all spellings.
            heads[index] = next((spelt for spelt in (UNKNOWN, UNKNOWN.upper()) if spelt in table), None)
        else:
            heads[index] = None if folded in MARKS else lexicon.spelling(word)
        if not heads[index] and folded not in (*MARKS, UNKNOWN):
            missing.append(word)
    found[inexact] = table.numbers(heads[index] or "" for index in inexact)

    is_mark = np.zeros(len(table) + 1, bool)  # The last entries serve for -1.
    is_mark[[*table.numbers([*MARKS, *map(str.upper, MARKS)]), -1]] = True
    for index in np.flatnonzero(is_mark[found]).tolist():
        heads[index] = None
    shared = np.zeros_like(is_mark)
    shared[found] = True
    shared &= ~is_mark
    if not shared.any():
        raise InputError(f"has no word in common with {lexicon.path}. Use a pair that match.", path)
    unused = list(compress(table, (~shared & ~is_mark).tolist()))
    for words, there, absent in ((missing, path, lexicon.path), (unused, lexicon.path, path)):
        if words:
            log.warning(
                "%d words of %s are not in %s, and cannot be recognised: %s",
                *(len(words), there, absent, listing(words)),
            )
    return heads, Coverage(int(shared.sum()), len(missing), len(unused))
