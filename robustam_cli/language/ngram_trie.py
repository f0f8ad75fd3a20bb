"""Listed n-grams as a trie with suffix links, and that as the acceptor which the decoder reads."""

from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import Array, offsets_of
from robustam_cli.base.errors import InputError
from robustam_cli.kernels import core
from robustam_cli.language.grammar import CompiledNgrams, NgramModel, Ngrams, mark_among
from robustam_cli.language.words import SENTENCE_END, SENTENCE_START

MOST_NGRAMS = 2**31 - 4  # indices have 32 bits


def compile_ngrams(model: NgramModel) -> CompiledNgrams:
    """A history that begins no n-gram and has no back-off weight predicts as its suffix does, so is no state."""
    counts, model = model.counts, _with_closing_mark(model)
    trie = _Trie(model)
    weights = trie.backoffs
    is_state = (np.diff(trie.offsets) > 0) | (weights != 0)
    states = np.flatnonzero(is_state)

    nearest = np.full(len(trie.suffixes), -1, np.int32)  # each node's longest suffix that is a state
    nearest[states] = np.arange(len(states))
    for first, end in zip(trie.levels[1:], trie.levels[2:], strict=False):
        level = nearest[first:end]
        np.copyto(level, nearest[trie.suffixes[first:end]], where=level < 0)
    lower = nearest[trie.suffixes[states[1:]]]

    opening, closing = (mark_among(model.vocabulary, mark) for mark in (SENTENCE_START, SENTENCE_END))
    targets = _joined(nearest[1:], [0 if opening is None else nearest[1 + opening]])
    targets[:-1][trie.words == closing] = len(states) + 1
    arcs = len(trie.words)
    return CompiledNgrams(
        model.vocabulary,
        counts,
        arc_offsets=_joined(trie.offsets[states], [arcs, arcs + 1, arcs + 1]),
        arc_words=_joined(trie.words, [len(model.vocabulary)]),
        arc_log_probs=_joined(trie.log_probs, [0]),
        arc_targets=targets,
        backoff_states=np.concatenate(([-1], lower, [-1, -1]), dtype=np.int32),
        backoff_weights=_joined(weights[states], [0, 0]),
        path=model.path,
    )


class _Trie:
    """Node 0 is the empty history, and node 1 + a is the n-gram of arc a. Each order is sorted.

    A pruned model may list an n-gram but not its history. That is then added, with the probability that backing
    off gives it, which changes no prediction.
    """

    def __init__(self, model: NgramModel) -> None:
        if sum(model.counts) > MOST_NGRAMS:
            raise InputError(f"has more than {MOST_NGRAMS} n-grams. Prune it.", model.path)
        self._model = model
        if not self._build(model.orders):
            self._build(_with_histories(model.orders))

    def _build(self, orders: tuple[Ngrams, ...]) -> bool:
        """False if a history is missing."""
        self.levels = [0, 1]  # where each order's nodes start
        self.offsets = np.zeros(1, np.int32)  # of each node's arcs
        self.words, self.log_probs = np.zeros(0, np.int32), np.zeros(0, np.float32)  # of each arc
        self.backoffs = np.zeros(1, np.float32)  # of each node below the highest order
        self.suffixes = np.full(1, -1, np.int32)  # each node's longest proper suffix that is a node
        for ngrams in orders:
            parents = np.zeros(len(ngrams.words), np.int32)
            for column in ngrams.words.T[:-1]:
                parents = self._children(parents, column)
            if (parents < 0).any():
                return False
            self._add(ngrams, parents)
        return True

    def _children(self, nodes: Array, words: Array) -> Array:
        arcs = core.find_arcs(self.offsets, self.words, nodes, np.ascontiguousarray(words))
        arcs += arcs >= 0
        return arcs

    def _add(self, ngrams: Ngrams, parents: Array) -> None:
        rows = self._sorted(ngrams, parents)
        parents, words, log_probs = parents[rows], ngrams.words[rows, -1], ngrams.log_probs[rows]
        first, end = self.levels[-2:]
        suffixes = self._suffixes(parents, words)
        if len(added := np.flatnonzero(np.isnan(log_probs))):
            log_probs = log_probs.copy()
            log_probs[added] = self._backed_off(parents[added], words[added])
        counts = np.bincount(parents - first, minlength=end - first)
        self.offsets = _joined(self.offsets, len(self.words) + offsets_of(counts)[1:])
        self.words, self.log_probs = _joined(self.words, words), _joined(self.log_probs, log_probs)
        self.suffixes = _joined(self.suffixes, suffixes)
        if ngrams.words.shape[1] < len(self._model.orders):
            self.backoffs = _joined(self.backoffs, ngrams.backoffs[rows])
        self.levels.append(end + len(words))

    def _sorted(self, ngrams: Ngrams, parents: Array) -> Array | slice:
        """The rows in order. One that is repeated exactly is taken once."""
        keys = parents.astype(np.int64) << 32 | ngrams.words[:, -1]
        if (keys[1:] > keys[:-1]).all():
            return slice(None)
        rows = np.argsort(keys)
        again = 1 + np.flatnonzero(np.diff(keys[rows]) == 0)
        for column in ngrams[1:]:
            if len(clashes := rows[again][column[rows[again]] != column[rows[again - 1]]]):
                text = " ".join(self._model.vocabulary[word] for word in ngrams.words[clashes[0]])
                raise InputError(f'has "{text}" twice, with different numbers. Keep one.', self._model.path)
        return np.delete(rows, again)

    def _suffixes(self, parents: Array, words: Array) -> Array:
        if len(self.levels) == 2:
            return np.zeros(len(words), np.int32)
        histories = self.suffixes[parents]
        found = self._children(histories, words)
        if len(lost := np.flatnonzero(found < 0)):  # The empty history has every word, so this ends.
            found[lost] = self._suffixes(histories[lost], words[lost])
        return found

    def _backed_off(self, parents: Array, words: Array) -> Array:
        """The log probability of words that their histories lack."""
        histories = self.suffixes[parents]
        found = self._children(histories, words)
        lower = self.log_probs[found - 1]
        if len(lost := np.flatnonzero(found < 0)):
            lower[lost] = self._backed_off(histories[lost], words[lost])
        return self.backoffs[parents] + lower


def _joined(array: Array, more: Array | list[int]) -> Array:
    return np.concatenate((array, np.asarray(more, array.dtype)))


def _with_rows(ngrams: Ngrams, words: Array, log_prob: float) -> Ngrams:
    added = words, np.full(len(words), log_prob), np.zeros(len(words))
    return Ngrams(*map(_joined, ngrams, added))


def _with_closing_mark(model: NgramModel) -> NgramModel:
    """In a model with no </s>, a sentence may end anywhere."""
    if mark_among(model.vocabulary, SENTENCE_END) is not None:
        return model
    unigrams = _with_rows(model.orders[0], np.array([[len(model.vocabulary)]]), 0)
    return replace(model, vocabulary=(*model.vocabulary, SENTENCE_END), orders=(unigrams, *model.orders[1:]))


def _with_histories(orders: tuple[Ngrams, ...]) -> tuple[Ngrams, ...]:
    """With every n-gram's history listed too. One that was missing has a log probability of NaN."""
    whole = list(orders)
    for size in range(len(orders) - 1, 1, -1):
        listed = whole[size - 1]
        rows = np.concatenate((listed.words, whole[size].words[:, :-1]))
        keys = rows[:, 0].astype(np.int64)
        for column in rows.T[1:]:
            _, firsts, keys = np.unique(keys << 32 | column, return_index=True, return_inverse=True)
        whole[size - 1] = _with_rows(listed, rows[firsts[firsts >= len(listed.words)]], np.nan)
    return tuple(whole)
