"""Lattices to and from HTK's Standard Lattice Format."""

import heapq
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from robustam_cli.base.errors import InputError
from robustam_cli.base.names import escape
from robustam_cli.corpus.utterance import TICKS_PER_SECOND
from robustam_cli.hmm.context import Context, is_pause
from robustam_cli.language.grammar import Link, Network
from robustam_cli.language.io.slf import NULL, useful_links
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.words import SENTENCE_END, SENTENCE_START, SHORT_PAUSE
from robustam_cli.search.lattices.lattice import SILENT, Lattice, Scales, Spoken

TICK = 1.0  # the period of a lattice that was read, whose file tells its times but not its frames
FIELDS = "tvalrdmn"  # as HVite's -q names them


class Written(NamedTuple):
    """A word as a file has it."""

    word: str
    output: str
    number: int  # of its pronunciation, counted from 1; 0 if not known
    log_prob: float
    models: tuple[str, ...] = ()


def lattice_of(network: Network, lexicon: Lexicon | None = None) -> Lattice:
    """Its frames are ticks. `lexicon` tells what each word prints; without one, all but the sentence marks do."""
    links = useful_links(network)
    if not links:
        raise InputError("has no links. Make it again.", network.path)
    order = _in_order(links, network)
    numbers: dict[tuple[str, int, float], int] = {}
    said = [
        numbers.setdefault((link.word, link.variant, link.pronunciation), len(numbers))
        if link.word
        else SILENT
        for link in links
    ]
    nodes = np.zeros(network.nodes, int)
    nodes[order] = np.arange(len(order))
    seconds = np.array(network.times or [0.0] * network.nodes)[order]
    starts, ends, _, log_probs, acoustic, _, _, phones = zip(*links, strict=True)
    return Lattice(
        np.maximum.accumulate(np.round(seconds * TICKS_PER_SECOND).astype(np.int64)),
        nodes[list(starts)],
        nodes[list(ends)],
        np.array(said),
        np.array(acoustic),
        np.array(log_probs),
        [
            Written(word, _output(word, number, lexicon), number, log_prob)
            for word, number, log_prob in numbers
        ],
        Scales(network.lm_scale, network.word_penalty),
        np.array(phones, object) if any(phones) else None,
    )


def _in_order(links: list[Link], network: Network) -> list[int]:
    """The nodes by their times, and each after all that lead to it."""
    following: dict[int, list[int]] = {}
    waiting = np.bincount([link.end for link in links], minlength=network.nodes).tolist()
    for link in links:
        following.setdefault(link.start, []).append(link.end)
    order, ready = [], [] if waiting[network.start] else [(0.0, network.start)]
    while ready:
        order.append(node := heapq.heappop(ready)[1])
        for after in following.get(node, ()):
            waiting[after] -= 1
            if not waiting[after]:
                heapq.heappush(ready, (network.times[after] if network.times else 0.0, after))
    if any(waiting):
        raise InputError(
            "has a loop, so it is a grammar and not a lattice. Give a decoder's lattice.", network.path
        )
    return order


def _output(word: str, number: int, lexicon: Lexicon | None) -> str:
    if lexicon and (ways := lexicon.words.get(word)):
        return ways[number - 1 if 0 < number <= len(ways) else 0].output
    return "" if word.lower() in (SENTENCE_START, SENTENCE_END) else word


def pronunciation_number(variant: Spoken, lexicon: Lexicon | None) -> int:
    """Counted from 1. The search may have added contexts and a pause to what the dictionary has."""
    if isinstance(variant, Written):
        return variant.number
    assert lexicon

    def bare(names: tuple[str, ...]) -> list[str]:
        return [Context.parse(name).phone for name in names]

    said = bare(variant.models)
    ways = [(bare(way.phones), way.output) for way in lexicon.words.get(variant.word, ())]
    for phones in (said, said[:-1] if is_pause(said[-1]) else said, [*said, SHORT_PAUSE]):
        if (phones, variant.output) in ways:
            return ways.index((phones, variant.output)) + 1
    return 1


def format_lattice(
    lattice: Lattice,
    utterance: str,
    period: float,
    number: Callable[[Spoken], int],
    fields: str = FIELDS,
    header: Mapping[str, str] | None = None,
    joins: bool = True,
) -> str:
    """`number` gives a variant's pronunciation. Words stand on nodes, as HVite needs, unless `fields` has A.

    Where different words end together, a null node `joins` them. Without that the file is larger, but HTK's
    HLRescore can give it another language model.
    """
    variants, places = lattice.spoken()
    words = [_word_fields(way, number(way) if way and "v" in fields else 0) for way in variants]
    arrivals = [
        (end, words[place]) for end, place in zip(lattice.ends.tolist(), places.tolist(), strict=True)
    ]
    nodes, entries, exits = _words_on_nodes(lattice.nodes, arrivals, joins)
    arcs = zip(arrivals, lattice.starts.tolist(), _arc_fields(lattice, fields), strict=True)
    links = [(entries[way], source, own) for way, start, own in arcs for source in exits[start]]
    free = "".join(f" {key}=0" for key in "al" if key in fields)
    links += [(exits[node][0], new, free) for (node, _), new in entries.items() if new not in exits[node]]
    if "A" in fields:
        links = [(end, start, f" {nodes[end][1]}{own}") for end, start, own in links]
        nodes = [(node, "") for node, _ in nodes]
    seconds = np.round(lattice.frames * (period / TICKS_PER_SECOND), 7).tolist()
    times = [f" t={time}" if "t" in fields else "" for time in seconds]
    lines = [
        "VERSION=1.0",
        f"UTTERANCE={escape(utterance)}",
        f"lmscale={lattice.scales.lm_scale:g} wdpenalty={lattice.scales.word_penalty:g}",
        *(f"{key}={escape(value)}" for key, value in (header or {}).items()),
        f"N={len(nodes)} L={len(links)}",
        *(f"I={new}{times[node]} {word}".rstrip() for new, (node, word) in enumerate(nodes)),
        *(f"J={j} S={start} E={end}{own}" for j, (end, start, own) in enumerate(sorted(links))),
    ]
    return "\n".join(lines) + "\n"


def _word_fields(variant: Spoken | None, number: int) -> str:
    return f"W={escape(variant.word) if variant else NULL}" + (f" v={number}" if number else "")


def _arc_fields(lattice: Lattice, fields: str) -> list[str]:
    columns = [[""] * lattice.arcs]
    if "a" in fields:
        columns.append([f" a={score:.3f}" for score in lattice.acoustic.tolist()])
    if "l" in fields:
        columns.append([f" l={score:.4f}" for score in lattice.log_probs.tolist()])
    if "r" in fields:
        columns.append(
            [f" r={score:.4f}" if score else "" for score in lattice.pronunciation_log_probs().tolist()]
        )
    if "d" in fields and lattice.phones is not None:
        columns.append([f" d={phones}" if phones else "" for phones in lattice.phones.tolist()])
    return ["".join(row) for row in zip(*columns, strict=True)]


Arrival = tuple[int, str]  # a node, and the fields of a word that ends there


def _words_on_nodes(
    count: int, arrivals: list[Arrival], joins: bool
) -> tuple[list[Arrival], dict[Arrival, int], list[range]]:
    """The new nodes; the one that each arrival leads to; and those that each old node's arcs leave."""
    words: list[set[str]] = [set() for _ in range(count)]
    for node, word in arrivals:
        words[node].add(word)
    nodes: list[Arrival] = []
    exits, null = [], f"W={NULL}"
    for node, own in enumerate(words):
        first, joined = len(nodes), joins or node == count - 1
        nodes += [(node, word) for word in sorted(own - {null})]
        if not own or null in own or (joined and len(own) > 1):
            nodes.append((node, null))
        exits.append(range(len(nodes) - 1 if joined else first, len(nodes)))
    return nodes, {arrival: new for new, arrival in enumerate(nodes)}, exits
