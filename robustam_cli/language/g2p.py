"""Pronunciations for words that a dictionary lacks, from a joint-sequence model (Bisani and Ney, 2008).

Each letter says no phone, one, or two. EM finds how a dictionary's words divide into such pairs, and an n-gram
model of the pairs then scores the ways to say a new word.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from robustam_cli.base.arrays import Array, elements_of, offsets_of
from robustam_cli.kernels import core
from robustam_cli.language.kneser_ney import estimate
from robustam_cli.language.ngram_trie import compile_ngrams
from robustam_cli.language.runs import Runs
from robustam_cli.language.text import END, encode_runs

Entry = tuple[str, tuple[str, ...]]  # a spelling and its phones

ORDER = 7
ROUNDS = 5  # of EM
MOST_PHONES = 2  # for a letter
DOUBLE_COST = 0.3  # Left to itself, EM gives one letter two phones and its neighbour none.
BEAM = 24  # ways that are kept for each word
BATCH = 500  # words
FEW_WORDS, RELEVANT = 60, 6000  # For so few words, so many entries that look like them teach as much as all.


class Speller:
    def __init__(self, entries: Sequence[Entry]) -> None:
        letters, self._letters = Runs.numbering(spelling for spelling, _ in entries)
        sounds, self._phones = Runs.numbering(phones for _, phones in entries)
        self._width = (len(self._phones) + 1) ** MOST_PHONES
        pairs = _divided(letters, sounds, len(self._phones) + 1)
        kinds, numbers = np.unique(pairs.values, return_inverse=True)
        text = encode_runs(Runs(pairs.offsets, numbers), [f"{kind:012d}" for kind in kinds.tolist()])
        self._ngrams, self._kinds = compile_ngrams(estimate(text, ORDER)), kinds
        self._offsets = kinds.searchsorted(np.arange(len(self._letters) + 1) * self._width)
        self._numbers = {
            letter: n for n, letter in enumerate(self._letters) if self._offsets[n + 1] > self._offsets[n]
        }

    def knows(self, letter: str) -> bool:
        return letter in self._numbers

    def pronounce(self, spellings: Sequence[str]) -> list[tuple[str, ...]]:
        """Every letter must be known. A word that seems to be silent gets no phones."""
        found: dict[str, tuple[str, ...]] = {"": ()}
        by_length: dict[int, list[str]] = {}
        for spelling in filter(None, dict.fromkeys(spellings)):
            by_length.setdefault(len(spelling), []).append(spelling)
        for own in by_length.values():
            for batch in (own[first : first + BATCH] for first in range(0, len(own), BATCH)):
                best = self._search(np.array([[self._numbers[letter] for letter in word] for word in batch]))
                found.update(zip(batch, map(self._said, best.tolist()), strict=True))
        return [found[spelling] for spelling in spellings]

    def _said(self, kinds: list[int]) -> tuple[str, ...]:
        numbers = (n for kind in kinds for n in divmod(kind % self._width, len(self._phones) + 1))
        return tuple(self._phones[number - 1] for number in numbers if number)

    def _search(self, letters: Array) -> Array:
        """[words, letters]: the best pair for each, by a beam search over all the words at once."""
        count, ngrams = len(letters), self._ngrams
        owners, scores, ways = np.arange(count), np.zeros(count), np.zeros((count, 0), np.int32)
        states = np.full(count, ngrams.arc_targets[ngrams.arc_offsets[ngrams.start]], np.int32)
        for column in letters.T:
            pairs = elements_of(self._offsets, column[owners])
            parents = np.repeat(np.arange(len(owners)), np.diff(self._offsets)[column[owners]])
            states, gains = self._follow(states[parents], pairs + 2)  # The sentence marks come first.
            owners, scores = owners[parents], scores[parents] + gains
            kept = _best_of_each(owners, scores, BEAM)
            owners, scores, states = owners[kept], scores[kept], states[kept]
            ways = np.column_stack([ways[parents[kept]], pairs[kept]])
        scores += self._follow(states, np.full(len(states), END))[1]
        scores[(self._kinds[ways] % self._width == 0).all(axis=1)] -= 1000
        return self._kinds[ways[_best_of_each(owners, scores, 1)]]

    def _follow(self, states: Array, words: Array) -> tuple[Array, Array]:
        """The next states, and the log probabilities, with backing off."""
        ngrams, states, words = self._ngrams, states.copy(), words.astype(np.int32)
        log_probs, waiting = np.zeros(len(states)), np.arange(len(states))
        while len(waiting):
            arcs = core.find_arcs(ngrams.arc_offsets, ngrams.arc_words, states[waiting], words[waiting])
            done, waiting, arcs = waiting[arcs >= 0], waiting[arcs < 0], arcs[arcs >= 0]
            log_probs[done] += ngrams.arc_log_probs[arcs]
            log_probs[waiting] += ngrams.backoff_weights[states[waiting]]
            states[done], states[waiting] = ngrams.arc_targets[arcs], ngrams.backoff_states[states[waiting]]
        return states, log_probs


def can_teach(entry: Entry) -> bool:
    return 0 < len(entry[1]) <= MOST_PHONES * len(entry[0])


def relevant(heads: Sequence[str], spellings: Sequence[str]) -> Sequence[int]:
    """The places among `heads` of those worth learning from: for a few words, those that share runs of letters."""
    if len(spellings) > FEW_WORDS or len(heads) <= 3 * RELEVANT:
        return range(len(heads))
    text, chosen = "\n" + "\n".join(heads) + "\n", set(range(0, len(heads), 2 * len(heads) // RELEVANT))
    starts = offsets_of([len(head) + 1 for head in heads]) + 1
    runs = {
        f"\n{word}\n"[i : i + size]
        for word in spellings
        for size in (3, 4, 5, 6)
        for i in range(len(word) + 3 - size)
    }
    for run in runs:
        places = [*_places(text, run)]
        own = starts.searchsorted(np.array(places, int) + 1, "right") - 1
        chosen.update(own[:: -(-len(own) // 60) or 1].clip(max=len(heads) - 1).tolist())
    return sorted(chosen)


def _places(text: str, run: str) -> Iterator[int]:
    place = -1
    while (place := text.find(run, place + 1)) >= 0:
        yield place


def _best_of_each(owners: Array, scores: Array, count: int) -> Array:
    order = np.lexsort((-scores, owners))
    return order[np.arange(len(order)) - owners[order].searchsorted(owners[order]) < count]


def _divided(letters: Runs, sounds: Runs, base: int) -> Runs:
    """Each entry's likeliest pairs. A pair is a number whose digits are its letter and two phones, 0 for none."""
    shapes = np.column_stack([np.diff(letters.offsets), np.diff(sounds.offsets)])
    groups = [np.flatnonzero((shapes == shape).all(axis=1)) for shape in np.unique(shapes, axis=0)]
    grids = [_grid(letters, sounds, own, base) for own in groups]
    kinds = np.unique(np.concatenate([np.unique(part) for grid in grids for part in grid]))
    grids = [[kinds.searchsorted(part).astype(np.int32) for part in grid] for grid in grids]
    costs = np.where(kinds // base % base > 0, DOUBLE_COST, 1)
    chances = costs
    for _ in range(ROUNDS):
        counts = sum(_expected_counts(grid, chances) for grid in grids) + 1e-12
        chances = costs * counts / np.bincount(kinds // base**2, counts)[kinds // base**2]
    pairs = np.empty(len(letters.values), np.int64)
    for own, grid in zip(groups, grids, strict=True):
        pairs[elements_of(letters.offsets, own)] = kinds[_best_division(grid, chances)].T.ravel()
    return Runs(letters.offsets, pairs)


def _grid(letters: Runs, sounds: Runs, entries: Array, base: int) -> list[Array]:
    """For each number of phones, the pair of each letter and each first phone, as [letters, phones, entries]."""
    spelt, said = (
        runs.values[elements_of(runs.offsets, entries)].reshape(len(entries), -1).T
        for runs in (letters, sounds)
    )
    heads, said = spelt[:, None].astype(np.int64) * base**2, said + 1
    return [heads, heads + said, heads + said[:-1] * base + said[1:]]


def _forward(weights: list[Array], join: np.ufunc) -> Array:
    """[letters + 1, phones + 1, entries]: of the divisions of each start of the two."""
    letters, phones, entries = weights[1].shape
    table = np.zeros((letters + 1, phones + 1, entries))
    table[0, 0] = 1
    for letter, size in np.ndindex(letters, MOST_PHONES + 1):
        later = table[letter + 1, size:]
        join(later, table[letter, : phones + 1 - size] * weights[size][letter], out=later)
    return table


def _expected_counts(grid: list[Array], chances: Array) -> Array:
    weights = [chances[part] for part in grid]
    before = _forward(weights, np.add)
    after = _forward([part[::-1, ::-1] for part in weights], np.add)[::-1, ::-1] / (before[-1, -1] + 1e-300)
    counts = np.zeros(len(chances))
    for size, (part, own) in enumerate(zip(grid, weights, strict=True)):
        shares = before[:-1, : before.shape[1] - size] * own * after[1:, size:]
        counts += np.bincount(part.ravel(), (shares if size else shares.sum(axis=1)).ravel(), len(chances))
    return counts


def _best_division(grid: list[Array], chances: Array) -> Array:
    """[letters, entries]."""
    table = _forward([chances[part] for part in grid], np.maximum)
    entries, ends = np.arange(table.shape[2]), np.full(table.shape[2], table.shape[1] - 1)
    pairs = np.empty((len(table) - 1, len(entries)), int)
    for letter in reversed(range(len(pairs))):
        best, sizes = np.full(len(entries), -1.0), np.zeros(len(entries), int)
        for size, part in enumerate(part for part in grid if part.shape[1]):
            starts = np.maximum(ends - size, 0)
            own = part[letter, np.minimum(starts, part.shape[1] - 1), entries]
            scores = np.where(ends >= size, table[letter, starts, entries] * chances[own], -1)
            better = scores > best
            best[better], sizes[better], pairs[letter, better] = scores[better], size, own[better]
        ends -= sizes
    return pairs
