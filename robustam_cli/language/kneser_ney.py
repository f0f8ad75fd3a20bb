"""Interpolated modified Kneser-Ney smoothing, written as a back-off model.

With a(hw) the adjusted count of word w after history h, and h' the history without its first word:

    p(w | h) = (a(hw) − D(a(hw))) / a(h·) + γ(h) p(w | h'),    γ(h) = Σ_w D(a(hw)) / a(h·)

Below the unigrams lies the uniform distribution, so a word that the text lacks still has a probability.
"""

from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, ratio
from robustam_cli.language.grammar import NgramModel, Ngrams
from robustam_cli.language.text import START, Text

FALLBACK_STEP = 0.5
LEAST_DISCOUNT = 1e-6  # below this is rounding error, and would leave unseen words nothing
LOG_NEVER = -99 * np.log(10)


class Counted(NamedTuple):
    """The distinct n-grams of one order, sorted."""

    words: Array  # [n-grams, order]
    counts: Array
    history: Array  # each without its last word, as an index into the order below
    suffix: Array  # each without its first word, likewise


def estimate(text: Text, order: int) -> NgramModel:
    """The model has a lower order than asked if no sentence is long enough."""
    counted = count_ngrams(text, order)
    lower = np.array([1 / (len(text.vocabulary) - 1)])  # every word but <s>
    orders: list[Ngrams] = []
    for ngrams, higher in zip(counted, [*counted[1:], None], strict=True):
        counts = adjusted_counts(ngrams, higher)
        discounted = discounts(counts)[np.minimum(counts, 3)]
        totals = np.bincount(ngrams.history, counts, len(lower))
        gamma = ratio(np.bincount(ngrams.history, discounted, len(lower)), totals)
        lower = (counts - discounted) / totals[ngrams.history] + gamma[ngrams.history] * lower[ngrams.suffix]
        if orders:
            orders[-1].backoffs[totals > 0] = np.log(gamma[totals > 0])
        orders.append(
            Ngrams(ngrams.words, np.log(lower).astype(np.float32), np.zeros(len(lower), np.float32))
        )
    orders[0].log_probs[START] = LOG_NEVER
    return NgramModel(text.vocabulary, tuple(orders))


def count_ngrams(text: Text, order: int) -> list[Counted]:
    tokens, size = text.tokens, len(text.vocabulary)
    counts, empty = np.bincount(tokens, minlength=size), np.zeros(size, np.int64)
    counts[START] = 0
    counted = [Counted(np.arange(size, dtype=np.int32)[:, None], counts, empty, empty)]
    ending_at = tokens.astype(np.int64)  # the n-gram that ends at each token, or -1
    while len(counted) < order:
        ends = 1 + np.flatnonzero((ending_at[:-1] >= 0) & (tokens[1:] != START))
        if not len(ends):
            break
        keys, which, counts = np.unique(
            ending_at[ends - 1] * size + tokens[ends], return_inverse=True, return_counts=True
        )
        history, last = np.divmod(keys, size)
        suffix = np.empty_like(history)
        suffix[which] = ending_at[ends]
        words = np.column_stack((counted[-1].words[history], last.astype(np.int32)))
        counted.append(Counted(words, counts, history, suffix))
        ending_at.fill(-1)
        ending_at[ends] = which
    return counted


def adjusted_counts(ngrams: Counted, higher: Counted | None) -> Array:
    """Below the top order, how many different words precede each n-gram. Nothing can precede <s>."""
    if higher is None:
        return ngrams.counts
    preceding = np.bincount(higher.suffix, minlength=len(ngrams.counts))
    return np.where(ngrams.words[:, 0] == START, ngrams.counts, preceding)


def discounts(counts: Array) -> Array:
    """D(0), D(1), D(2) and D(3 or more), from the numbers n[k] of n-grams that have count k.

    On a small text an estimate may be undefined or outside (0, k). It is then a step above the one before.
    """
    n = np.bincount(np.minimum(counts, 5), minlength=6).tolist()
    result = [0.0]
    for k in (1, 2, 3):
        estimated = k - (k + 1) * n[1] / (n[1] + 2 * n[2]) * n[k + 1] / n[k] if n[1] and n[k] else 0
        result.append(estimated if LEAST_DISCOUNT < estimated < k else result[-1] + FALLBACK_STEP)
    return np.array(result)
