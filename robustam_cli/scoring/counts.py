"""Aligning a hypothesis with its reference as HResults does, and counting the errors."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.language.io.sentences import without_marks

Pair = tuple[str | None, str | None]  # a reference word and a hypothesised word; None is a gap
Transcripts = Mapping[str, Sequence[str]]


class Counts(NamedTuple):
    correct: int = 0
    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0
    sentences: int = 0
    sentence_errors: int = 0

    @property
    def words(self) -> int:
        return self.correct + self.substitutions + self.deletions

    @property
    def errors(self) -> int:
        return self.substitutions + self.deletions + self.insertions

    @property
    def wer(self) -> float | None:
        """Per cent; None if the reference has no words."""
        return 100 * self.errors / self.words if self.words else None

    def figures(self) -> dict[str, float | None]:
        return {"words": self.words, **self._asdict(), "wer": self.wer}


def count_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> Counts:
    return count_pairs(align_words(without_marks(reference), without_marks(hypothesis)))


def count_pairs(pairs: Sequence[Pair]) -> Counts:
    kinds = Counter(
        "I" if said is None else "D" if heard is None else "H" if said == heard else "S"
        for said, heard in pairs
    )
    return Counts(kinds["H"], kinds["S"], kinds["D"], kinds["I"], 1, int(kinds["H"] < len(pairs)))


def total(counts: Iterable[Counts]) -> Counts:
    return Counts(*map(sum, zip(*counts, strict=True)))


def count_by_speaker(counts: Mapping[str, Counts], speakers: Mapping[str, str]) -> dict[str, Counts]:
    groups: dict[str, list[Counts]] = {}
    for name, utterance in counts.items():
        groups.setdefault(speakers.get(name, name), []).append(utterance)
    return {speaker: total(groups[speaker]) for speaker in sorted(groups)}


PAIR, DELETION, INSERTION = range(3)


class Costs(NamedTuple):
    substitution: int
    gap: int  # an insertion or a deletion
    preference: tuple[int, int, int]  # among moves of equal cost


HTK_COSTS = Costs(10, 7, (PAIR, DELETION, INSERTION))
NIST_COSTS = Costs(4, 3, (DELETION, PAIR, INSERTION))


def align_words(reference: Sequence[str], hypothesis: Sequence[str], price: Costs = HTK_COSTS) -> list[Pair]:
    if reference == hypothesis:
        return list(zip(reference, hypothesis, strict=True))
    moves = _best_moves(reference, hypothesis, price)
    pairs: list[Pair] = []
    i, j = len(reference), len(hypothesis)
    while i or j:
        move = int(moves[i, j])
        i, j = i - (move != INSERTION), j - (move != DELETION)
        pairs.append(
            (None if move == INSERTION else reference[i], None if move == DELETION else hypothesis[j])
        )
    return pairs[::-1]


def _best_moves(reference: Sequence[str], hypothesis: Sequence[str], price: Costs) -> Array:
    """The last move of the cheapest path to each cell: [reference + 1, hypothesis + 1]."""
    ids = {word: index for index, word in enumerate(hypothesis)}
    heard = np.array([ids[word] for word in hypothesis], np.int64)
    moves = np.full((len(reference) + 1, len(heard) + 1), INSERTION, np.uint8)
    moves[:, 0] = DELETION
    costs = insertions = price.gap * np.arange(len(heard) + 1)
    for row, word in zip(moves[1:, 1:], reference, strict=True):
        paired = costs[:-1] + price.substitution * (heard != ids.get(word, -1))
        deleted = costs + price.gap
        entered = np.concatenate((deleted[:1], np.minimum(paired, deleted[1:])))
        # A run of insertions costs the same for each word, so a running minimum finds the best at once.
        costs = np.minimum.accumulate(entered - insertions) + insertions
        arrivals = paired, deleted[1:], costs[:-1] + price.gap
        for move in reversed(price.preference):
            row[costs[1:] == arrivals[move]] = move
    return moves
