"""The cheapest alignment of a hypothesis with its reference, as HResults finds it."""

from collections.abc import Sequence

import numpy as np

from robustam_cli.model.arrays import Array

SUBSTITUTION_COST = 10
GAP_COST = 7  # of an insertion or a deletion
PAIR, DELETION, INSERTION = range(3)  # among equal costs, HResults prefers them in this order

Pair = tuple[str | None, str | None]  # a reference word and a hypothesised word; None is a gap


def align_words(reference: Sequence[str], hypothesis: Sequence[str]) -> list[Pair]:
    if reference == hypothesis:
        return list(zip(reference, hypothesis, strict=True))
    moves = _best_moves(reference, hypothesis)
    pairs: list[Pair] = []
    i, j = len(reference), len(hypothesis)
    while i or j:
        move = int(moves[i, j])
        i, j = i - (move != INSERTION), j - (move != DELETION)
        pairs.append(
            (None if move == INSERTION else reference[i], None if move == DELETION else hypothesis[j])
        )
    return pairs[::-1]


def _best_moves(reference: Sequence[str], hypothesis: Sequence[str]) -> Array:
    """The last move of the cheapest path to each cell: [reference + 1, hypothesis + 1]."""
    ids = {word: index for index, word in enumerate(hypothesis)}
    heard = np.array([ids[word] for word in hypothesis], np.int64)
    moves = np.full((len(reference) + 1, len(heard) + 1), INSERTION, np.uint8)
    moves[:, 0] = DELETION
    costs = insertions = GAP_COST * np.arange(len(heard) + 1)
    for row, word in zip(moves[1:, 1:], reference, strict=True):
        paired = costs[:-1] + SUBSTITUTION_COST * (heard != ids.get(word, -1))
        deleted = costs + GAP_COST
        entered = np.concatenate((deleted[:1], np.minimum(paired, deleted[1:])))
        # A run of insertions costs the same for each word, so a running minimum finds the best at once.
        costs = np.minimum.accumulate(entered - insertions) + insertions
        row[costs[1:] == deleted[1:]] = DELETION
        row[costs[1:] == paired] = PAIR
    return moves
