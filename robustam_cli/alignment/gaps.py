"""Graphs in which a path may pass over speech that the text lacks, and text that was not spoken."""

from dataclasses import replace
from itertools import chain

import numpy as np

from robustam_cli.base.arrays import Array, offsets_of
from robustam_cli.corpus.utterance import TICKS_PER_SECOND
from robustam_cli.hmm.context import Context, is_pause
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.language.words import MARKS, SENTENCE_END
from robustam_cli.search.graphs import Graph, with_links
from robustam_cli.search.pronouncer import Variant

SHORTEST_PAUSE = 0.1  # seconds. A shorter silence between words is the closure of a stop.
# What a path pays, in nats:
PAUSE_COST = 15.0
GARBAGE_COST = 50.0
SKIP_COST = 250.0  # to leave out a run of words,
SKIPPED_PHONE_COST = 9.0  # and for each of their phones

PAUSE, GARBAGE = 0, 1  # states, counted on from the model's own; `Background.scores` has their columns
UNSPOKEN = Variant("", "", (), 0.0)  # opens a link that leaves a word out


def shortest_pause(period: float) -> int:
    return min(max(1, round(SHORTEST_PAUSE * TICKS_PER_SECOND / period)), 50)


class Gaps:
    """A model with two more HMMs, which take the place of its pauses: one for the edges, and one between words.

    Each is nothing, a pause or garbage.
    """

    def __init__(self, model: HmmSet, period: float) -> None:
        self._edge, self._inner = len(model.hmm_names), len(model.hmm_names) + 1
        self.is_pause = np.arange(self._inner + 1) >= self._edge
        for name in (name for name in model.logical if "sil" in name.lower() or "sp" in name.lower()):
            self.is_pause[model.logical[name]] |= is_pause(Context.parse(name).phone)
        lengths = 1, shortest_pause(period)
        self.hmms = replace(
            model,
            transitions=(*model.transitions, _matrix(lengths[0], 0), _matrix(lengths[1], PAUSE_COST)),
            hmm_states=(
                *model.hmm_states,
                *((model.states + PAUSE,) * length + (model.states + GARBAGE,) for length in lengths),
            ),
            hmm_transitions=(*model.hmm_transitions, len(model.transitions), len(model.transitions) + 1),
        )
        self._offsets = offsets_of([len(states) for states in self.hmms.hmm_states])[:-1]
        self._states = np.fromiter(chain.from_iterable(self.hmms.hmm_states), np.int32)

    def in_place_of_pauses(self, graph: Graph) -> Graph:
        links = graph.links.copy()
        at_edge = (links[:, 0] == 0) | (links[:, 1] == links[-1, 1])
        links[:, 2] = np.where(self.is_pause[links[:, 2]], self._inner - at_edge, links[:, 2])
        return graph._replace(links=links)

    def states_at(self, hmms: Array, positions: Array) -> Array:
        """Positions count from 1."""
        return self._states[self._offsets[hmms] + positions - 1]


def _matrix(frames: int, cost: float) -> Array:
    """A pause of at least `frames`, beside garbage. Staying costs nothing, so the rows are no probabilities."""
    garbage, end = frames + 1, frames + 2
    matrix = np.eye(end + 1, k=1)
    matrix[0, [1, garbage, end]] = np.exp([-cost, -GARBAGE_COST, 0])
    matrix[frames, [frames, garbage, end]] = 1, 0, 1
    matrix[garbage, garbage] = 1
    return matrix


def with_skips(graph: Graph) -> Graph:
    """Beside the words runs a bypass, which a path may enter before any word and leave after any."""
    rows = graph.links.tolist()
    said = {0: 0}  # the words before each junction
    entries: dict[int, set[int]] = {}  # the junctions from which each word starts; last, the closing silence
    phones: dict[int, int] = {}
    for (source, target, _), opener in zip(rows, graph.openers, strict=True):
        is_word = opener is not None and opener.word not in MARKS
        said[target] = said.setdefault(source, 0) + is_word
        if opener and (is_word or opener.word == SENTENCE_END):
            entries.setdefault(said[source], set()).add(source)
            phones[said[source]] = sum(not is_pause(name) for name in opener.models)
    words = said[rows[-1][1]]
    entries.setdefault(words, {rows[-1][1]})
    bypass = [2 * max(entries[word]) + 1 for word in range(words)]
    added: list[tuple[int, int, float, Variant | None]] = []
    for word, here in enumerate(bypass):
        added += [(2 * entry, here, -SKIP_COST, None) for entry in sorted(entries[word])]
        onward = [2 * entry for entry in sorted(entries[word + 1])] + bypass[word + 1 : word + 2]
        added += [(here, target, -SKIPPED_PHONE_COST * phones[word], UNSPOKEN) for target in onward]
    links = [(source, target, -1) for source, target, *_ in added]
    spread = graph._replace(links=graph.links * [2, 2, 1])
    return with_links(spread, links, [link[2] for link in added], [link[3] for link in added])
