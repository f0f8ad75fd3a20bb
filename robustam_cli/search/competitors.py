"""The sentences that compete with a transcript, as a graph for the aligner."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.search.graphs import Graph, Graphs
from robustam_cli.search.lattices.lattice import Lattice
from robustam_cli.search.lattices.paths import printed
from robustam_cli.search.pronouncer import Pronouncer
from robustam_cli.search.supervision import Supervision


class Arc(NamedTuple):
    start: int
    end: int  # a higher node. Paths run from 0 to the highest.
    word: str  # or empty
    log_prob: float


@dataclass(frozen=True, eq=False)
class Given(Supervision):
    """Graphs that were built beforehand, for models with the same HMMs."""

    built: Mapping[Utterance, Graph]

    def graphs(self, model: HmmSet, corpus: Corpus) -> Graphs:
        def graph(utterance: Utterance) -> Graph:
            if utterance not in self.built:
                raise UnusableUtterance(
                    "it could not be read or decoded, or the dictionary lacks one of its words"
                )
            return self.built[utterance]

        return graph

    def on(self, part: Corpus) -> Supervision:
        return Given(part.own(self.built))


def arcs_of(lattice: Lattice) -> list[Arc]:
    columns = lattice.starts, lattice.ends, printed(lattice, "word"), lattice.log_probs
    return [Arc(*row) for row in zip(*(column.tolist() for column in columns), strict=True)]


def with_sentence(arcs: Sequence[Arc], words: Sequence[str], log_prob: Callable[[str], float]) -> list[Arc]:
    """A deterministic graph, whose only empty arcs lead to its end, with this sentence in it exactly once."""
    leaving, last = (
        {(arc.start, arc.word): arc.end for arc in arcs},
        max((arc.end for arc in arcs), default=1),
    )
    node = 0
    for word in (*words, ""):
        node = leaving.get((node, word), -1)
    if node == last:
        return list(arcs)
    # Its nodes are dealt in among the others, since the aligner's beam keeps a run of neighbours.
    step, count = len(words), len(words) - 1
    own = [0, *((place * last // step) * step + place for place in range(1, count + 1)), last * step]
    others = [arc._replace(start=arc.start * step, end=arc.end * step) for arc in arcs]
    return others + [
        Arc(*nodes, word, log_prob(word)) for nodes, word in zip(pairwise(own), words, strict=True)
    ]


def word_graph(arcs: Sequence[Arc], pronouncer: Pronouncer) -> Graph:
    """Each word in all its pronunciations, which have word-internal contexts."""
    links, log_probs = list[tuple[tuple[int, int], tuple[int, int], int]](), list[float]()
    for start, end, word, log_prob in arcs:
        ways = (
            [
                ([*map(pronouncer.model.logical.__getitem__, way.models)], way.log_prob)
                for way in pronouncer.variants(word)
            ]
            if word
            else []
        )
        for hmms, own in ways or [([-1], 0.0)]:
            inner = [(start, len(links) + place) for place in range(1, len(hmms))]
            links += [
                (*pair, hmm) for pair, hmm in zip(pairwise([(start, 0), *inner, (end, 0)]), hmms, strict=True)
            ]
            log_probs += [log_prob + own] + [0.0] * len(inner)
    numbers = {junction: n for n, junction in enumerate(sorted({j for link in links for j in link[:2]}))}
    table = np.array([(numbers[source], numbers[target], hmm) for source, target, hmm in links], np.int32)
    order = np.argsort(table[:, 0], kind="stable")
    return Graph(table[order], np.array(log_probs, np.float32)[order], [], [])
