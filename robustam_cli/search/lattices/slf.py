"""A recogniser's lattice in HTK's Standard Lattice Format, with its words on nodes, as HVite needs them."""

from collections.abc import Callable

import numpy as np

from robustam_cli.base.names import escape
from robustam_cli.corpus.utterance import TICKS_PER_SECOND
from robustam_cli.language.io.slf import NULL
from robustam_cli.search.lattices.lattice import Lattice, Spoken


def format_lattice(lattice: Lattice, utterance: str, period: float, number: Callable[[Spoken], int]) -> str:
    """`number` gives a variant's place among its word's pronunciations, counted from 1."""
    variants, places = lattice.spoken()
    fields = [f"W={escape(way.word)} v={number(way)}" if way else f"W={NULL}" for way in variants]
    arrivals = [
        (end, fields[place]) for end, place in zip(lattice.ends.tolist(), places.tolist(), strict=True)
    ]
    nodes, entries, exits = _words_on_nodes(lattice.nodes, arrivals)
    seconds = np.round(lattice.frames * (period / TICKS_PER_SECOND), 7).tolist()
    columns = lattice.starts, lattice.acoustic, lattice.log_probs, lattice.pronunciation_log_probs()
    links = [
        (
            entries[arrival],
            exits[start],
            f"a={acoustic:.3f} l={language:.4f}" + (f" r={way:.4f}" if way else ""),
        )
        for arrival, start, acoustic, language, way in zip(
            arrivals, *(c.tolist() for c in columns), strict=True
        )
    ]
    links += [(exits[node], new, "a=0 l=0") for (node, _), new in entries.items() if new != exits[node]]
    lines = [
        "VERSION=1.0",
        f"UTTERANCE={escape(utterance)}",
        f"lmscale={lattice.scales.lm_scale:g} wdpenalty={lattice.scales.word_penalty:g}",
        f"N={len(nodes)} L={len(links)}",
        *(f"I={new} t={seconds[node]} {word}" for new, (node, word) in enumerate(nodes)),
        *(f"J={j} S={start} E={end} {scores}" for j, (end, start, scores) in enumerate(sorted(links))),
    ]
    return "\n".join(lines) + "\n"


Arrival = tuple[int, str]  # a node, and the fields of a word that ends there


def _words_on_nodes(
    count: int, arrivals: list[Arrival]
) -> tuple[list[Arrival], dict[Arrival, int], list[int]]:
    """The new nodes; the one that each arrival leads to; and the one that each old node's arcs leave.

    Where different words end at one node, each gets a node of its own, and a null node joins them.
    """
    words: list[set[str]] = [set() for _ in range(count)]
    for node, word in arrivals:
        words[node].add(word)
    nodes, exits, null = [], [], f"W={NULL}"
    for node, own in enumerate(words):
        nodes += [(node, word) for word in sorted(own - {null})]
        if len(own) != 1 or null in own:
            nodes.append((node, null))
        exits.append(len(nodes) - 1)
    return nodes, {arrival: new for new, arrival in enumerate(nodes)}, exits
