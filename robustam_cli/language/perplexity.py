"""How well an n-gram model predicts a text."""

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.language.grammar import NgramModel, Ngrams
from robustam_cli.language.text import START, Text


def perplexity(model: NgramModel, text: Text) -> float:
    """Per word, with each sentence's end as a word."""
    return float(np.exp(-log_probabilities(model, text).mean()))


def log_probabilities(model: NgramModel, text: Text) -> Array:
    """For each token but <s>. The model and the text share a vocabulary."""
    tokens, size = text.tokens, len(text.vocabulary)
    inside = np.flatnonzero(tokens != START)
    result = model.orders[0].log_probs[tokens].astype(np.float64)
    ending_at = tokens.astype(np.int64)  # the model's n-gram that ends at each token, or -1
    indexes: list[_Index] = []
    for below, ngrams in zip(model.orders, model.orders[1:], strict=False):
        indexes.append(_Index(ngrams, indexes, size))
        ends = inside[ending_at[inside - 1] >= 0]
        history = ending_at[ends - 1]
        found = indexes[-1].find(history, tokens[ends])
        result[ends] += below.backoffs[history]
        result[ends[found >= 0]] = ngrams.log_probs[found[found >= 0]]
        ending_at.fill(-1)
        ending_at[ends] = found
    return result[inside]


class _Index:
    """Finds the n-grams of one order by their history's number and their last word."""

    def __init__(self, ngrams: Ngrams, below: "list[_Index]", size: int) -> None:
        history = ngrams.words[:, 0].astype(np.int64)
        for column, index in enumerate(below, 1):
            history = index.find(history, ngrams.words[:, column])
        self.size = size
        keys = np.append(history * size + ngrams.words[:, -1], np.iinfo(np.int64).max)
        self.rows = np.argsort(keys, kind="stable")
        self.keys = keys[self.rows]

    def find(self, history: Array, words: Array) -> Array:
        keys = history * self.size + words
        places = np.searchsorted(self.keys, keys)
        return np.where(self.keys[places] == keys, self.rows[places], -1)
