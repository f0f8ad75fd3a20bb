"""A back-off n-gram model as an acceptor, with a state for each history."""

import logging

import numpy as np

from robustam_cli.errors import InputError, listing
from robustam_cli.model.arrays import Array
from robustam_cli.model.grammar import NgramModel
from robustam_cli.model.lexicon import SENTENCE_END, SENTENCE_START
from robustam_cli.search.acceptor import Acceptor, Arcs, head_word
from robustam_cli.search.pronouncer import Pronouncer

log = logging.getLogger(__name__)


class Histories:
    """Numbers the states: 0 for no history, then each n-gram below the highest order, shortest first."""

    def __init__(self, model: NgramModel) -> None:
        self._size = len(model.vocabulary)
        self._keys: list[Array] = []
        self._states: list[Array] = []
        self.count = 1
        for ngrams in model.orders[:-1]:
            keys = self.find(ngrams.words[:, :-1]) * self._size + ngrams.words[:, -1]
            order = np.argsort(keys)
            self._keys.append(np.append(keys[order], np.iinfo(np.int64).max))
            self._states.append(np.append(self.count + order, -1))
            self.count += len(keys)

    def find(self, words: Array) -> Array:
        """The state of each row of `words`, or -1."""
        states = np.zeros(len(words), np.int64)
        for column, keys, numbers in zip(words.T, self._keys, self._states, strict=False):
            wanted = states * self._size + column
            places = np.searchsorted(keys, wanted)
            states = np.where((keys[places] == wanted) & (states >= 0), numbers[places], -1)
        return states

    def longest_suffix(self, words: Array) -> Array:
        words = words[:, max(0, words.shape[1] - len(self._keys)) :]
        states = self.find(words)
        if (lost := states < 0).any():
            states[lost] = self.longest_suffix(words[lost, 1:])
        return states


def ngram_acceptor(model: NgramModel, pronouncer: Pronouncer) -> Acceptor:
    heads = [head_word(word, pronouncer) for word in model.vocabulary]
    _report_mismatch(model, heads, pronouncer)
    words = list(dict.fromkeys([SENTENCE_START, SENTENCE_END, *filter(None, heads)]))
    numbering = {word: number for number, word in enumerate(words)}
    numbers = np.array([numbering[head] if head else -1 for head in heads])

    histories = Histories(model)
    start, final = histories.count, histories.count + 1
    lower = model.orders[:-1]
    backoffs = np.concatenate([[-1], *(histories.longest_suffix(n.words[:, 1:]) for n in lower), [-1, -1]])
    weights = np.concatenate([[0], *(ngrams.backoffs for ngrams in lower), [0, 0]])

    opening = histories.longest_suffix(np.flatnonzero(numbers == 0)[:1].reshape(1, -1))[0]
    marks = [(start, opening, 0.0, 0)] + ([] if SENTENCE_END in heads else [(0, final, 0.0, 1)])
    parts = [Arcs.of(marks)]
    for order, ngrams in enumerate(model.orders, 1):
        sources, said = histories.find(ngrams.words[:, :-1]), numbers[ngrams.words[:, -1]]
        if (sources < 0).any():
            text = " ".join(model.vocabulary[word] for word in ngrams.words[np.argmin(sources)])
            raise InputError(
                f'has "{text}" but not the {order - 1}-gram that begins it. Add that.', model.path
            )
        targets = np.where(said == 1, final, histories.longest_suffix(ngrams.words))
        parts.append(Arcs(sources, targets, ngrams.log_probs, said).take(said > 0))
    arcs = Arcs.joined(parts)

    skips = [Arcs.of([])]
    if not pronouncer.variants(SENTENCE_START):
        start = opening
    if not pronouncer.variants(SENTENCE_END):
        skips.append(_silent_ends(arcs.take(arcs.words == 1), backoffs, weights, len(lower), final))
    return Acceptor(words, arcs, Arcs.joined(skips), backoffs, weights, int(start), final)


def _silent_ends(ends: Arcs, backoffs: Array, weights: Array, depth: int, final: int) -> Arcs:
    """With no silence to say </s>, each history pays its probability on a skip to the final state."""
    log_probs = np.full(len(backoffs), np.nan)
    log_probs[ends.sources] = ends.log_probs
    for _ in range(depth):
        log_probs = np.where(np.isnan(log_probs) & (backoffs >= 0), weights + log_probs[backoffs], log_probs)
    states = np.flatnonzero(~np.isnan(log_probs))
    return Arcs(states, np.full_like(states, final), log_probs[states], np.zeros_like(states))


def _report_mismatch(model: NgramModel, heads: list[str | None], pronouncer: Pronouncer) -> None:
    lexicon, marks = pronouncer.lexicon, {SENTENCE_START, SENTENCE_END, None}
    if not set(heads) - marks:
        raise InputError(f"has no word in common with {lexicon.path}. Use a pair that match.", model.path)
    unsaid = [
        word
        for word, head in zip(model.vocabulary, heads, strict=True)
        if not head and word.lower() != "<unk>"
    ]
    unlikely = sorted(lexicon.words.keys() - set(heads) - marks)
    for words, there, absent in ((unsaid, model.path, lexicon.path), (unlikely, lexicon.path, model.path)):
        if words:
            log.warning(
                "%d words of %s are not in %s, and cannot be recognised: %s",
                len(words),
                there,
                absent,
                listing(words),
            )
