"""A lattice as a grammar for another search: one path for each of its sentences."""

import heapq
from dataclasses import replace

import numpy as np

from robustam_cli.base.errors import InputError
from robustam_cli.search.lattices.lattice import SILENT, Lattice

# A node of the result: the lattice's nodes that one run of words reaches, and how far each lies behind the best.
Subset = tuple[tuple[int, float], ...]
MOST_GROWTH = 200  # times the lattice's arcs


def determinised(lattice: Lattice) -> Lattice:
    """Each sentence has the best grammar score that any of its paths had, and no acoustic score."""
    variants, places = lattice.spoken()
    leaving: list[list[tuple[str | None, int, int, float]]] = [[] for _ in range(lattice.nodes)]
    columns = (column.tolist() for column in (places, lattice.starts, lattice.ends, lattice.log_probs))
    for arc, (place, start, end, log_prob) in enumerate(zip(*columns, strict=True)):
        leaving[start].append((way.word if (way := variants[place]) else None, arc, end, log_prob))

    def closed(reached: dict[int, float]) -> Subset:
        waiting = sorted(reached)
        while waiting:
            node = heapq.heappop(waiting)
            for word, _, end, log_prob in leaving[node]:
                if word is None and reached[node] + log_prob > reached.get(end, -np.inf):
                    reached[end] = reached[node] + log_prob
                    heapq.heappush(waiting, end)
        return tuple(sorted((node, round(behind, 3)) for node, behind in reached.items()))

    subsets, rows = [closed({0: 0.0})], []
    numbers = {subsets[0]: 0}
    for source, subset in enumerate(subsets):  # The list grows on the way.
        steps: dict[str, tuple[int, dict[int, float]]] = {}
        for node, behind in subset:
            rows += [(SILENT, source, -1, behind)] * (node == lattice.nodes - 1)
            for word, arc, end, log_prob in leaving[node]:
                if word:
                    reached = steps.setdefault(word, (arc, {}))[1]
                    reached[end] = max(reached.get(end, -np.inf), behind + log_prob)
        for arc, reached in steps.values():
            best = max(reached.values())
            target = closed({node: total - best for node, total in reached.items()})
            if numbers.setdefault(target, len(subsets)) == len(subsets):
                subsets.append(target)
            rows.append((arc, source, numbers[target], best))
        if len(rows) > MOST_GROWTH * lattice.arcs:
            raise InputError("a lattice has too many distinct sentences to merge. Prune it first, with -t.")
    arcs, sources, targets, log_probs = map(np.array, zip(*rows, strict=True))
    earliest = np.array([*(subset[0][0] for subset in subsets), lattice.nodes - 1])
    order = np.argsort(earliest, kind="stable")
    places = np.argsort(order)
    merged = lattice.copying(arcs, lattice.frames[earliest[order]], places[sources], places[targets])
    return replace(merged, acoustic=np.zeros(len(arcs)), log_probs=log_probs, phones=None)
