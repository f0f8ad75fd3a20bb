"""The paths of a lattice: the best, their posteriors, and one of them as a hypothesis."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.kernels import core
from robustam_cli.search.decoder import Word
from robustam_cli.search.lattices.lattice import SILENT, Lattice
from robustam_cli.search.pronouncer import Variant


def paths_of(lattice: Lattice) -> core.LatticePaths:
    return core.LatticePaths(lattice.starts.astype(np.int32), lattice.ends.astype(np.int32), lattice.nodes)


def arc_posteriors(lattice: Lattice, scores: Array) -> Array:
    """The share of all paths that takes each arc, where a path weighs the exponential of its score."""
    paths = paths_of(lattice)
    forward, backward = paths.forward(scores, True), paths.backward(scores, True)
    return np.exp(forward[lattice.starts] + scores + backward[lattice.ends] - forward[-1])


def printed(lattice: Lattice, part: str = "output") -> Array:
    """What each arc prints, which is nothing for silence and the sentence marks; or as `part`, its "word"."""
    variants, places = lattice.spoken()
    return np.array([getattr(variant, part) if variant else "" for variant in variants], object)[places]


def words_along(lattice: Lattice, path: Sequence[int], scores: Array) -> list[Word]:
    """As in the decoder, the score of an arc with no word goes to the next word, or else to the last."""
    words, owed = [], 0.0
    for arc in path:
        owed += float(scores[arc])
        if lattice.said[arc] != SILENT:
            start, end = lattice.frames[[lattice.starts[arc], lattice.ends[arc]]].tolist()
            words.append(Word(cast(Variant, lattice.variants[lattice.said[arc]]), start, end, owed))
            owed = 0.0
    if words:
        words[-1] = words[-1]._replace(score=words[-1].score + owed)
    return words
