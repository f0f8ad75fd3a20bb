"""Smaller lattices. Each keeps the best path."""

import numpy as np

from robustam_cli.base.arrays import Array, offsets_of
from robustam_cli.search.lattices.lattice import Lattice
from robustam_cli.search.lattices.paths import paths_of

ROUNDING = 1e-6


def pruned(lattice: Lattice, scores: Array, beam: float, most_arcs: int | None = None) -> Lattice:
    """The arcs on paths within `beam` of the best, or within less if that would leave more than `most_arcs`."""
    losses = _losses(lattice, scores)
    if most_arcs is not None and most_arcs < lattice.arcs:
        beam = min(beam, np.sort(losses)[most_arcs] - 2 * ROUNDING)
    return connected(lattice, losses <= max(beam, 0) + ROUNDING)


def thinned(lattice: Lattice, scores: Array, most: int) -> Lattice:
    """With only the `most` best arcs into each node."""
    order = np.lexsort((_losses(lattice, scores), lattice.ends))
    ranks = np.empty(lattice.arcs, int)
    ranks[order] = np.arange(lattice.arcs) - offsets_of(np.bincount(lattice.ends))[lattice.ends[order]]
    return connected(lattice, ranks < most)


def connected(lattice: Lattice, kept: Array) -> Lattice:
    """The `kept` arcs that still lie on a whole path. There may be none."""
    paths, barred = paths_of(lattice), np.where(kept, 0.0, -1.0)
    through = (
        paths.forward(barred, False)[lattice.starts] + barred + paths.backward(barred, False)[lattice.ends]
    )
    arcs = np.flatnonzero(through == 0)
    nodes, numbers = np.unique(
        np.concatenate([lattice.starts[arcs], lattice.ends[arcs]]), return_inverse=True
    )
    return lattice.copying(arcs, lattice.frames[nodes], numbers[: len(arcs)], numbers[len(arcs) :])


def _losses(lattice: Lattice, scores: Array) -> Array:
    """How far the best path through each arc falls short of the best of all."""
    paths = paths_of(lattice)
    forward, backward = paths.forward(scores, False), paths.backward(scores, False)
    return forward[-1] - (forward[lattice.starts] + scores + backward[lattice.ends])
