"""Sentences as one array of word numbers."""

from collections.abc import Iterable, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from robustam_cli.model.arrays import Array
from robustam_cli.model.lexicon import SENTENCE_END, SENTENCE_START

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
    """The vocabulary is the marks, then the words of the sentences and `more_words` in order."""
    marks = (SENTENCE_END, SENTENCE_START)
    vocabulary = (*marks, *sorted(set(chain(chain.from_iterable(sentences), more_words)).difference(marks)))
    ids = {word: index for index, word in enumerate(vocabulary)}
    words = chain.from_iterable((SENTENCE_START, *sentence, SENTENCE_END) for sentence in sentences)
    return Text(vocabulary, np.fromiter(map(ids.__getitem__, words), np.int32))
