"""The parts of a model that an item list names."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, elements_of
from robustam_cli.base.patterns import compile_patterns
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.accumulator_layout import name_hash
from robustam_cli.hmm.io.item_lists import ItemList, ItemSet, Place, Ranges
from robustam_cli.hmm.io.mmf_gaps import numbering_of


class Selection(NamedTuple):
    """Items in HTK's order, each once. `indices` are into the model's arrays for their kind."""

    kind: str
    indices: Array  # h, t: HMMs; s, w: states; p: mixtures; m, u, v: components
    places: list[Place]  # s: every place named, though several may hold one state


class Names:
    """Finds the logical names that fit a pattern, without trying each one."""

    def __init__(self, logical: Mapping[str, int]) -> None:
        self.logical = logical
        self._names = list(logical)
        self._text = "\0".join(self._names)
        self._starts = [0, *accumulate(len(name) + 1 for name in self._names)]
        self.matching = cache(self._matching)  # A script names a phone's HMMs once for each state.

    def _matching(self, pattern: str) -> list[str]:
        """In HTK's order."""
        return sorted(self.fitting(pattern), key=name_hash)

    def fitting(self, pattern: str) -> Iterator[str]:
        longest = max(pattern.replace("?", "*").split("*"), key=len)
        if longest == pattern:
            return filter(self.logical.__contains__, [pattern])
        candidates = self._holding(longest)
        if pattern == f"{longest}*":
            return (name for name in candidates if name.startswith(longest))
        if pattern == f"*{longest}":
            return (name for name in candidates if name.endswith(longest))
        return (
            candidates
            if pattern == f"*{longest}*"
            else filter(compile_patterns([pattern]).fullmatch, candidates)
        )

    def _holding(self, part: str) -> Iterator[str]:
        position = 0
        while (position := self._text.find(part, position)) >= 0:
            index = bisect_right(self._starts, position) - 1
            yield self._names[index]
            position = self._starts[index + 1]


def select(model: HmmSet, items: ItemList, names: Names | None = None) -> Selection:
    names = names or Names(model.logical)
    indices, places = [], []
    for item_set in reversed(items.sets):
        found = [n for pattern in item_set.patterns for n in names.matching(pattern)]
        hmms = list(dict.fromkeys(model.logical[name] for name in found))
        if items.kind in "ht":
            indices += hmms
            continue
        own = [(hmm, at) for hmm in hmms for at in _positions(len(model.hmm_states[hmm]), item_set.states)]
        places += own
        states = np.array([model.hmm_states[hmm][position] for hmm, position in own], int)
        indices += _within(model, states, item_set, items.kind).tolist()
    return Selection(items.kind, np.array(list(dict.fromkeys(indices)), int), list(dict.fromkeys(places)))


def gaussians_under(model: HmmSet, items: Selection) -> Array:
    """[gaussians]: whether each is part of one of the items."""
    chosen = items.indices
    if items.kind in "ht":
        chosen = np.array([state for hmm in chosen for state in model.hmm_states[hmm]])
    if items.kind in "htsw":
        chosen = model.mixtures_of(chosen)
    if items.kind in "htswp":
        chosen = elements_of(model.mixture_offsets, chosen)
    return np.isin(np.arange(model.gaussians), model.component_gaussians[chosen])


@cache
def _positions(states: int, ranges: Ranges) -> list[int]:
    """Those of an HMM's emitting states that the ranges name, last first."""
    return [at for at in reversed(range(states)) if any(first <= at + 2 <= last for first, last in ranges)]


def _within(model: HmmSet, states: Array, item_set: ItemSet, kind: str) -> Array:
    if kind in "sw":
        return states
    mixtures = model.mixtures_of(states)
    mixtures = mixtures[_among(mixtures % model.streams + 1, item_set.streams)]
    if kind == "p":
        return mixtures
    components = elements_of(model.mixture_offsets, mixtures[::-1])[::-1]
    return components[_among(numbering_of(model).numbers[components], item_set.components)]


def _among(numbers: Array, ranges: Ranges) -> Array:
    return np.any([(first <= numbers) & (numbers <= last) for first, last in ranges], axis=0)
