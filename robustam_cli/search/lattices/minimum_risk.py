"""Minimum Bayes risk decoding: the sentence with the fewest expected word errors, which need not be any one path."""

from typing import cast

import numpy as np

from robustam_cli.base.arrays import Array, sum_by
from robustam_cli.kernels import core
from robustam_cli.search.decoder import Hypothesis, Word
from robustam_cli.search.lattices.confidence import LEAST_SCALE
from robustam_cli.search.lattices.lattice import Lattice
from robustam_cli.search.lattices.paths import paths_of, printed
from robustam_cli.search.lattices.pruning import pruned
from robustam_cli.search.pronouncer import Variant

ROUNDS = 10
MOST_WORDS = 1000
MOST_CELLS = 1 << 23  # arcs times slots


def minimum_risk(best: Hypothesis) -> Hypothesis:
    """Xu, Povey, Mangu and Zhu (2011). A sentence is a row of slots, with an empty one on each side of each word.

    All paths are aligned with the slots, and each slot takes its likeliest word, until nothing changes.
    """
    if not best.lattice or not best.lattice.arcs or len(best.words) > MOST_WORDS:
        return best
    lattice = pruned(best.lattice, best.lattice.scores(), np.inf, MOST_CELLS // (2 * len(best.words) + 1))
    scores, paths, outputs = lattice.scores(), paths_of(lattice), printed(lattice)
    words = np.unique(np.append("", outputs), return_inverse=True)[1][1:].astype(np.int32)
    flattened = scores / max(lattice.scales.lm_scale, LEAST_SCALE)
    forward = paths.forward(flattened, True)
    shares = np.exp(forward[lattice.starts] + flattened - forward[lattice.ends])
    ends = lattice.starts.astype(np.int32), lattice.ends.astype(np.int32)
    distance = core.EditDistance(*ends, words, shares, lattice.nodes)
    arcs = [arc for arc in paths.best(scores).tolist() if words[arc]]
    for _ in range(ROUNDS):
        slots = np.zeros(2 * len(arcs) + 1, np.int32)
        slots[1::2] = words[arcs]
        arcs = _likeliest(words, *distance.align(slots)[1:])
        if np.array_equal(words[arcs], slots[1::2]):
            break
    return best._replace(words=_in_order(lattice, arcs, scores))


def _likeliest(words: Array, slots: Array, arcs: Array, chances: Array) -> list[int]:
    """For each slot that is likelier to hold some one word than none, the likeliest arc of that word."""
    if not len(slots):
        return []
    _, pairs = np.unique(slots.astype(np.int64) * (words.max() + 1) + words[arcs], return_inverse=True)
    totals, empty = np.bincount(pairs, chances)[pairs], 1 - sum_by(slots, chances, slots.max() + 1)
    order = np.lexsort((-chances, -totals, slots))
    firsts = order[np.unique(slots[order], return_index=True)[1]]
    return arcs[firsts[totals[firsts] > empty[slots[firsts]]]].tolist()


def _in_order(lattice: Lattice, arcs: list[int], scores: Array) -> list[Word]:
    """Arcs of different paths may overlap. Then they meet half way."""
    times = lattice.frames[np.column_stack([lattice.starts[arcs], lattice.ends[arcs]])].ravel()
    times = (np.maximum.accumulate(times) + np.minimum.accumulate(times[::-1])[::-1]) // 2
    return [
        Word(cast(Variant, lattice.variants[lattice.said[arc]]), start, end, float(scores[arc]))
        for arc, (start, end) in zip(arcs, times.reshape(-1, 2).tolist(), strict=True)
    ]
