"""A transcript and the sentences that compete with it, as lattices whose phones have fixed times."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, sum_by
from robustam_cli.hmm.context import Context, is_pause
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.kernels import core

Phone = tuple[int, int, int]  # an HMM, its first frame, and the frame after its last


class Arc(NamedTuple):
    start: int
    end: int  # a higher node. Paths run from 0 to the highest.
    word: str  # or empty
    log_prob: float  # of the grammar, with any penalty
    phones: Sequence[Phone]


class PhoneLattice(NamedTuple):
    """Arcs in arrays. Each use of a phone has an owner among the arcs, and a place in a table of phones."""

    starts: Array
    ends: Array
    log_probs: Array
    owners: Array
    places: Array

    def paths(self) -> core.LatticePaths:
        return core.LatticePaths(self.starts, self.ends, int(self.ends.max()) + 1)

    def of_arcs(self, of_phones: Array) -> Array:
        """The sum over each arc's phones."""
        return sum_by(self.owners, of_phones[self.places], len(self.starts))

    def of_phones(self, of_arcs: Array, count: int) -> Array:
        """The sum over the arcs that use each phone."""
        return sum_by(self.places, of_arcs[self.owners], count)


class Rivals(NamedTuple):
    numerator: PhoneLattice  # the transcript
    denominator: PhoneLattice  # the transcript and its competitors
    phones: Array  # [phones, 3] int32: those of both
    accuracies: Array  # [phones]
    spoken: int  # the transcript's phones, which is the best accuracy that a path can have


def phone_classes(model: HmmSet) -> Array:
    """[HMMs]: equal for those of one phone in any context, and -1 for a pause."""
    phones = [Context.parse(name).phone for name in model.hmm_names]
    return np.where([*map(is_pause, phones)], -1, np.unique(phones, return_inverse=True)[1])


def rivals_of(
    reference: Sequence[Arc], competitors: Sequence[Arc], classes: Array, once: bool = True
) -> Rivals:
    """`reference` is one path. It joins the competitors, or with `once`, only if they lack its words."""
    if not once or not _has_sentence(competitors, [arc.word for arc in reference if arc.word]):
        last = max((arc.end for arc in competitors), default=1)
        whole = Arc(0, last, "", sum(a.log_prob for a in reference), [p for a in reference for p in a.phones])
        competitors = [*competitors, whole]
    places: dict[Phone, int] = {}
    numerator, denominator = _in_arrays(reference, places), _in_arrays(competitors, places)
    phones = np.array(list(places), np.int32).reshape(-1, 3)
    said = phones[numerator.places]
    said = said[said[:, 2] > said[:, 1]]
    spoken = int(np.count_nonzero(classes[said[:, 0]] >= 0))
    return Rivals(numerator, denominator, phones, accuracies(phones, said, classes), spoken)


def accuracies(phones: Array, said: Array, classes: Array) -> Array:
    """Povey's approximate phone accuracy. A pause has none.

    A phone that covers the share e of a spoken one scores 2e − 1 if they are the same, and otherwise e − 1.
    """
    own, best = classes[phones[:, 0]], np.full(len(phones), -1.0)
    for hmm, start, end in said.tolist():
        shares = (np.minimum(phones[:, 2], end) - np.maximum(phones[:, 1], start)) / (end - start)
        best = np.maximum(best, shares * (1 + (own == classes[hmm])) - 1)
    return np.where(own < 0, 0, best)


def _has_sentence(arcs: Sequence[Arc], words: Sequence[str]) -> bool:
    reached: dict[int, set[int]] = {0: {0}}  # at each node, how many of the words a path may have said
    for start, end, word, _, _ in sorted(arcs, key=lambda arc: arc.start):
        counts = reached.get(start, ())
        onward = (n + 1 for n in counts if n < len(words) and words[n] == word) if word else counts
        reached.setdefault(end, set()).update(onward)
    return bool(arcs) and len(words) in reached[max(reached)]


def _in_arrays(arcs: Sequence[Arc], places: dict[Phone, int]) -> PhoneLattice:
    starts, ends, _, log_probs, phones = zip(*arcs, strict=True)
    return PhoneLattice(
        np.array(starts, np.int32),
        np.array(ends, np.int32),
        np.array(log_probs, float),
        np.repeat(np.arange(len(arcs), dtype=np.int32), [*map(len, phones)]),
        np.array([places.setdefault(phone, len(places)) for own in phones for phone in own], np.int32),
    )
