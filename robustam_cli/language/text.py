"""Sentences as one array of word numbers."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.language.runs import Runs
from robustam_cli.language.words import SENTENCE_END, SENTENCE_START

END, START = 0, 1  # the marks' places in every vocabulary made here


class Text(NamedTuple):
    vocabulary: tuple[str, ...]
    tokens: Array  # [tokens] int32; each sentence runs from START to END

    @property
    def sentence_of_token(self) -> Array:
        return np.cumsum(self.tokens == START) - 1

    def select(self, sentences: Array) -> "Text":
        """The sentences where this mask is true, with the whole vocabulary."""
        return Text(self.vocabulary, self.tokens[sentences[self.sentence_of_token]])


def encode(sentences: Sequence[Sequence[str]], more_words: Iterable[str] = ()) -> Text:
    return encode_runs(*Runs.numbering(sentences), more_words)


def encode_runs(sentences: Runs, words: Sequence[str], more_words: Iterable[str] = ()) -> Text:
    """The vocabulary is the marks, then `words`, which the sentences index, and `more_words` in order."""
    marks = (SENTENCE_END, SENTENCE_START)
    vocabulary = (*marks, *sorted({*words, *more_words}.difference(marks)))
    ids = {word: index for index, word in enumerate(vocabulary)}
    tokens = np.array([ids[word] for word in words], np.int32)[sentences.values]
    edges = np.repeat(sentences.offsets, 2)[1:-1]
    return Text(vocabulary, np.insert(tokens, edges, np.tile([START, END], len(edges) // 2)))
