"""Word networks for bigram models and word loops."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.language.grammar import Link, Network, NgramModel


def loop_network(words: Sequence[str], first: str | None = None, last: str | None = None) -> Network:
    """One or more equally likely `words`, between `first` and `last`."""
    loop = [Link(1, 2, word, -math.log(len(words))) for word in words]
    return Network(4, (Link(0, 1, first), *loop, Link(2, 1, None), Link(2, 3, last)), 0, 3)


def backoff_network(model: NgramModel, first: str, last: str, dropped: Collection[str] = ()) -> Network:
    """A node for each word, a link for each bigram, and one node that every word may back off to."""
    if len(model.orders) > 2:
        raise InputError(
            f"is a {len(model.orders)}-gram model, but a network holds bigrams. Give a bigram model, or use "
            "`robustam decode --lm`.",
            model.path,
        )
    words, (unigrams, *higher) = model.vocabulary, model.orders
    hub = len(words)
    links = [Link(node, hub, None, weight) for node, weight in enumerate(unigrams.backoffs.tolist())]
    links += [Link(hub, node, words[node], score) for node, score in enumerate(unigrams.log_probs.tolist())]
    for bigrams in higher:
        pairs = zip(bigrams.words.tolist(), bigrams.log_probs.tolist(), strict=True)
        links += [Link(before, node, words[node], score) for (before, node), score in pairs]
    return _between([link for link in links if link.word not in dropped], words, first, last, model.path)


def matrix_network(
    words: Sequence[str], probabilities: Array, path: str, dropped: Collection[str] = ()
) -> Network:
    """`probabilities` is [word, next word]. A sentence runs from the first word to the last, and is not empty."""
    links = [
        Link(before, node, words[node], math.log(probability))
        for before, row in enumerate(probabilities.tolist())
        for node, probability in enumerate(row)
        if probability > 0 and words[node] not in dropped and (before, node) != (0, len(words) - 1)
    ]
    return _between(links, words, words[0], words[-1], path)


def _between(links: Sequence[Link], words: Sequence[str], first: str, last: str, path: str) -> Network:
    """Nothing comes before `first` or after `last`. Node i is word i, and one more is free for backing off."""
    for word in (first, last):
        if word not in words:
            raise InputError(f"lacks {word}. Name the words that start and end a sentence with -s.", path)
    opening, end, start = words.index(first), words.index(last), len(words) + 1
    inner = (link for link in links if link.start != end and link.end != opening)
    return Network(start + 1, (Link(start, opening, first), *inner), start, end, path)


def rounded(network: Network) -> Network:
    """With scores to two places, as HTK writes them."""
    return replace(network, links=tuple(Link(*link[:3], round(link.log_prob, 2)) for link in network.links))
