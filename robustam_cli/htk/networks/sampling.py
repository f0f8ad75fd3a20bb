"""Random sentences of a word network."""

import math
import random
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.language.grammar import Link, Network
from robustam_cli.language.io.slf import useful_links

LONGEST = 1_000_000  # links


class Sentence(NamedTuple):
    words: list[str]
    bits: float  # of the choices that made it


def random_sentences(network: Network, rng: random.Random) -> Iterator[Sentence]:
    """The links out of a node are taken in proportion to their probabilities."""
    leaving: dict[int, list[Link]] = {}
    for link in useful_links(network):
        leaving.setdefault(link.start, []).append(link)
    best = {node: max(link.log_prob for link in links) for node, links in leaving.items()}
    totals = {
        node: list(accumulate(math.exp(link.log_prob - best[node]) for link in links))
        for node, links in leaving.items()
    }
    while True:
        node, words, nats = network.start, [], 0.0
        for _ in range(LONGEST):
            if node == network.end:
                break
            (link,) = rng.choices(leaving[node], cum_weights=totals[node])
            nats += math.log(totals[node][-1]) + best[node] - link.log_prob
            words += [link.word] if link.word else []
            node = link.end
        else:
            raise InputError(
                "has a loop that its sentences almost never leave. Check its scores.", network.path
            )
        yield Sentence(words, nats / math.log(2))
