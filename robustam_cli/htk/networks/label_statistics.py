"""Counts of labels and of their pairs, and the bigrams that HLStats makes of them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.corpus.utterance import Label
from robustam_cli.language.grammar import NgramModel, Ngrams


class LabelStatistics(NamedTuple):
    names: list[str]  # the label that starts a sentence, the others in order, and the one that ends it
    counts: Array  # [names]
    pairs: Array  # [distinct pairs, 3]: first, second, count; sorted
    durations: dict[str, list[int]]  # ticks


def count_labels(
    transcripts: Iterable[Sequence[Label]], listed: Iterable[str], first: str, last: str
) -> LabelStatistics:
    """Each transcript gains `first` and `last` if it lacks them. A label that is not listed is in no pair."""
    inner = sorted(set(listed) - {first, last}, key=lambda name: name.encode("utf-8", "surrogateescape"))
    numbers = {name: number for number, name in enumerate([first, *inner, last])}
    counts: Counter[str] = Counter()
    pairs: Counter[tuple[str, str]] = Counter()
    durations = defaultdict(list)
    for labels in transcripts:
        names = [label.name for label in labels]
        names = [first] * (names[:1] != [first]) + names + [last] * (names[-1:] != [last])
        counts.update(names)
        pairs.update(pairwise(names))
        for label in labels:
            if label.start is not None and label.end is not None:
                durations[label.name].append(label.end - label.start)
    rows = sorted((numbers[a], numbers[b], n) for (a, b), n in pairs.items() if a in numbers and b in numbers)
    totals = np.array([counts[name] for name in numbers])
    return LabelStatistics(list(numbers), totals, np.array(rows, np.int64).reshape(-1, 3), dict(durations))


def matrix_bigram(statistics: LabelStatistics, floor: float) -> Array:
    """[label, next label]. Nothing leads to the first label, and an unseen label leads anywhere."""
    size = len(statistics.names)
    counts = np.zeros((size, size))
    counts[statistics.pairs[:, 0], statistics.pairs[:, 1]] = statistics.pairs[:, 2]
    counts = counts[:, 1:]
    counts[~counts.any(axis=1)] = 1
    shares = counts / counts.sum(axis=1, keepdims=True)
    low = shares < floor
    scale = (1 - floor * low.sum(axis=1)) / np.where(low, 0, shares).sum(axis=1)
    return np.pad(np.where(low, floor, shares * scale[:, None]), ((0, 0), (1, 0)))


def backoff_bigram(
    statistics: LabelStatistics, least_count: float, threshold: int, discount: float
) -> NgramModel:
    """Absolute discounting of the pairs seen more than `threshold` times (HTK Book, HLStats)."""
    floored = np.maximum(statistics.counts, float(least_count))
    floored[0] = 0
    unigrams = floored / floored.sum()
    before, after, counts = statistics.pairs[
        (statistics.pairs[:, 2] > threshold) & (statistics.pairs[:, 1] > 0)
    ].T
    bigrams = (counts - discount) / statistics.counts[before]
    spare, unseen = (1 - np.bincount(before, p, len(unigrams)) for p in (bigrams, unigrams[after]))
    weights = np.divide(spare, unseen, out=np.zeros_like(unigrams), where=unseen > 1e-9)
    words = np.arange(len(unigrams))[:, None]
    orders = (
        _ngrams(words, unigrams, weights),
        _ngrams(np.column_stack((before, after)), bigrams, np.ones(len(before))),
    )
    return NgramModel(tuple(statistics.names), orders)


def _ngrams(words: Array, probabilities: Array, weights: Array) -> Ngrams:
    log_probs, backoffs = (np.log(np.maximum(p, 1e-99)).astype(np.float32) for p in (probabilities, weights))
    return Ngrams(words.astype(np.int32), log_probs, backoffs)
