"""The best distinct sentences of a lattice."""

import heapq
from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, offsets_of
from robustam_cli.search.decoder import Hypothesis
from robustam_cli.search.lattices.lattice import Lattice
from robustam_cli.search.lattices.paths import paths_of, printed, words_along


class Route(NamedTuple):
    """The start of a path."""

    loss: float  # of its best completion, against the best path
    sentence: int  # a number for what it has printed
    arc: int = -1  # its last
    before: "Route | None" = None

    def arcs(self) -> list[int]:
        route, arcs = self, []
        while route.before:
            arcs.append(route.arc)
            route = route.before
        return arcs[::-1]


def best_hypothesis(lattice: Lattice, scores: Array | None = None) -> Hypothesis:
    scores = lattice.scores() if scores is None else scores
    path = paths_of(lattice).best(scores).tolist()
    return Hypothesis(words_along(lattice, path, scores), True, float(scores[path].sum()), lattice)


def nbest(best: Hypothesis, most: int, part: str = "output") -> list[Hypothesis]:
    """`best`, and then the next sentences of its lattice. So a tie never changes the first.

    Sentences differ in what they print or, if `part` is "word", in any word.
    """
    if most == 1 or not best.lattice:
        return [best]
    scores = best.lattice.scores()
    others = (words_along(best.lattice, path, scores) for path in distinct_paths(best.lattice, scores, part))
    found = (Hypothesis(words, best.complete, sum(word.score for word in words)) for words in others)
    first = _sentence(best, part)
    return [best, *islice((other for other in found if _sentence(other, part) != first), most - 1)]


def _sentence(hypothesis: Hypothesis, part: str) -> list[str]:
    return [text for variant in hypothesis.variants if (text := getattr(variant, part))]


def distinct_paths(lattice: Lattice, scores: Array, part: str = "output") -> Iterator[list[int]]:
    """The arcs of the best path for each printed sentence, best first.

    An A* search with exact estimates. Of the routes that reach a node having printed the same, only the first
    goes on. Ties go to the route that is furthest on, so that N sentences cost at most N visits to a node.
    """
    to_end, last = paths_of(lattice).backward(scores, False), lattice.nodes - 1
    useful = np.flatnonzero(np.isfinite(to_end[lattice.ends]))
    starts = lattice.starts[useful]
    losses = to_end[starts] - (scores[useful] + to_end[lattice.ends[useful]])
    order = np.lexsort((losses, starts))
    arcs, loss_of = useful[order].tolist(), losses[order].tolist()
    offsets = offsets_of(np.bincount(starts, minlength=lattice.nodes)).tolist()
    ends, outputs = lattice.ends.tolist(), printed(lattice, part).tolist()

    waiting: list[tuple[float, int, int, Route, int, int]] = []
    sentences: dict[tuple[int, str], int] = {}
    visited, serial = set(), count()

    def offer(route: Route, node: int, place: int) -> None:
        """Only a node's best untried arc waits in the queue."""
        if place < offsets[node + 1]:
            rank = route.loss + loss_of[place], -ends[arcs[place]], next(serial)
            heapq.heappush(waiting, (*rank, route, node, place))

    offer(Route(0.0, 0), 0, 0)
    while waiting:
        loss, _, _, before, node, place = heapq.heappop(waiting)
        offer(before, node, place + 1)
        arc, sentence = arcs[place], before.sentence
        if outputs[arc]:
            sentence = sentences.setdefault((sentence, outputs[arc]), len(sentences) + 1)
        if (ends[arc], sentence) not in visited:
            visited.add((ends[arc], sentence))
            route = Route(loss, sentence, arc, before)
            offer(route, ends[arc], offsets[ends[arc]])
            if ends[arc] == last:
                yield route.arcs()
