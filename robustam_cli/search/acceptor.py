"""Grammars in the one form that the decoder searches: a weighted acceptor of words, with back-off."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, offsets_of
from robustam_cli.base.errors import InputError, listing
from robustam_cli.kernels import core
from robustam_cli.language.grammar import Link, Network
from robustam_cli.language.words import SENTENCE_END, SENTENCE_START
from robustam_cli.search.pronouncer import Pronouncer


class Arcs(NamedTuple):
    """Parallel arrays, in any order."""

    sources: Array
    targets: Array
    log_probs: Array
    words: Array

    @classmethod
    def of(cls, rows: Sequence[tuple[int, int, float, int]]) -> "Arcs":
        table = np.array(rows, float).reshape(-1, 4)
        return cls(table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2], table[:, 3].astype(int))

    def take(self, index: Array) -> "Arcs":
        return Arcs(*(column[index] for column in self))


@dataclass(frozen=True, eq=False)
class Acceptor:
    words: Sequence[str]  # head words of the dictionary
    arcs: Arcs
    skips: Arcs  # say no word; from each state, to every state that a run of them reaches
    backoff_states: Array  # [states] where to seek a word that has no arc: a lower state, or -1
    backoff_weights: Array
    start: int
    final: int

    def pack(self) -> core.Grammar:
        def by_source(arcs: Arcs) -> tuple[Array, Arcs]:
            counts = np.bincount(arcs.sources, minlength=len(self.backoff_states))
            return offsets_of(counts), arcs.take(np.argsort(arcs.sources, kind="stable"))

        (arc_offsets, arcs), (skip_offsets, skips) = by_source(self.arcs), by_source(self.skips)
        return core.Grammar(
            arc_offsets=arc_offsets,
            arc_words=arcs.words.astype(np.int32),
            arc_log_probs=arcs.log_probs.astype(np.float32),
            arc_targets=arcs.targets.astype(np.int32),
            backoff_states=self.backoff_states.astype(np.int32),
            backoff_weights=self.backoff_weights.astype(np.float32),
            skip_offsets=skip_offsets,
            skip_targets=skips.targets.astype(np.int32),
            skip_log_probs=skips.log_probs.astype(np.float32),
            start=self.start,
            final=self.final,
        )


def head_word(word: str, pronouncer: Pronouncer) -> str | None:
    """The dictionary's word for a grammar's. Sentence marks need no entry."""
    if word.lower() in (SENTENCE_START, SENTENCE_END) and word not in pronouncer.lexicon.words:
        return word.lower()
    return pronouncer.lexicon.spelling(word)


def network_acceptor(network: Network, pronouncer: Pronouncer) -> Acceptor:
    heads = {
        word: head_word(word, pronouncer)
        for word in sorted({link.word for link in network.links if link.word})
    }
    if missing := [word for word, head in heads.items() if head is None]:
        raise InputError(
            f"has words that {pronouncer.lexicon.path} lacks: {listing(missing)}. Add them.", network.path
        )
    spoken = {word: head for word, head in heads.items() if head and pronouncer.variants(head)}
    numbers = {word: number for number, word in enumerate(spoken)}
    arcs = [
        (k.start, k.end, k.log_prob, numbers[k.word]) for k in network.links if k.word and k.word in numbers
    ]
    silent = [link for link in network.links if link.word not in numbers]
    skips = _closure(silent, {network.start, *(target for _, target, _, _ in arcs)}, network)
    no_backoff = np.full(network.nodes, -1), np.zeros(network.nodes)
    return Acceptor(
        list(spoken.values()), Arcs.of(arcs), Arcs.of(skips), *no_backoff, network.start, network.end
    )


def word_loop(words: Sequence[str]) -> Network:
    """Any run of `words` between silences, with no probabilities."""
    loop = [Link(1, 1, word) for word in words if word not in (SENTENCE_START, SENTENCE_END)]
    return Network(3, (Link(0, 1, SENTENCE_START), *loop, Link(1, 2, SENTENCE_END)), 0, 2, "the word loop")


def _closure(links: list[Link], sources: set[int], network: Network) -> list[tuple[int, int, float, int]]:
    """The best way from each of `sources` to every node that `links` lead to."""
    leaving: dict[int, list[Link]] = {}
    for link in links:
        leaving.setdefault(link.start, []).append(link)
    rows = []
    for source in sorted(sources & leaving.keys()):
        best, queue = {source: 0.0}, deque([(source, 0)])
        while queue:
            node, steps = queue.popleft()
            if steps > len(leaving):
                raise InputError("has a loop of !NULL nodes that gains probability. Remove it.", network.path)
            for link in leaving.get(node, ()):
                if best[node] + link.log_prob > best.get(link.end, -np.inf):
                    best[link.end] = best[node] + link.log_prob
                    queue.append((link.end, steps + 1))
        rows += [(source, target, log_prob, 0) for target, log_prob in best.items() if target != source]
    return rows
