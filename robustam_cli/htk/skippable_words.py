"""Words that may take no time, since each of their HMMs can be skipped. HTK calls them tee words.

The decoder gives every word a frame, so such a word also gets a link that says nothing, and is put back afterwards.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from robustam_cli.language.grammar import Link, Network
from robustam_cli.search.acceptor import head_word
from robustam_cli.search.lattices.lattice import Scales
from robustam_cli.search.pronouncer import Pronouncer, Variant

Paths = dict[int, tuple[float, tuple[str, ...]]]  # the best way to each node: its score, and its words
LEAST_SCALE = 1e-6


class SkippableWords:
    def __init__(self, network: Network, pronouncer: Pronouncer, scales: Scales) -> None:
        heads = {word: head_word(word, pronouncer) for word in {link.word for link in network.links} if word}
        variants = {head: pronouncer.variants(head) for head in heads.values() if head}
        skips = {
            head: (score + scales.word_penalty) / max(scales.lm_scale, LEAST_SCALE)
            for head, ways in variants.items()
            if (score := max((_skipping(way, pronouncer) for way in ways), default=-math.inf)) > -math.inf
        }
        self.any = bool(skips)
        self._silent: dict[int, list[Link]] = {}  # with the word that each leaves out, if any
        self._spoken: dict[tuple[int, str], list[Link]] = {}
        added = []
        for link in network.links if skips else ():
            head = heads.get(link.word or "")
            if not (head and variants[head]):
                self._silent.setdefault(link.start, []).append(link._replace(word=None))
                continue
            self._spoken.setdefault((link.start, head), []).append(link)
            if head in skips:
                added.append(Link(link.start, link.end, None, link.log_prob + skips[head]))
                self._silent.setdefault(link.start, []).append(added[-1]._replace(word=head))
        self.network = replace(network, links=(*network.links, *added))

    def restored(self, words: Sequence[str]) -> Sequence[str]:
        """The words that the decoder found, with those that its path skipped."""
        paths = self._closed({self.network.start: (0.0, ())})
        for word in words:
            before, paths = paths, {}
            for node, (score, said) in before.items():
                for link in self._spoken.get((node, word), ()):
                    _offer(paths, link.end, score + link.log_prob, (*said, word))
            paths = self._closed(paths)
        return paths.get(self.network.end, max(paths.values()))[1]

    def _closed(self, paths: Paths) -> Paths:
        waiting = deque(paths)
        while waiting:
            score, said = paths[node := waiting.popleft()]
            for link in self._silent.get(node, ()):
                if _offer(paths, link.end, score + link.log_prob, (*said, link.word) if link.word else said):
                    waiting.append(link.end)
        return paths


def _offer(paths: Paths, node: int, score: float, words: tuple[str, ...]) -> bool:
    if is_better := node not in paths or score > paths[node][0]:
        paths[node] = score, words
    return is_better


def _skipping(variant: Variant, pronouncer: Pronouncer) -> float:
    """The log probability of saying it in no time."""
    model, total = pronouncer.model, variant.log_prob
    for name in variant.models:
        if name not in model.logical or not (tee := float(model.transitions_of(model.logical[name])[0, -1])):
            return -math.inf
        total += math.log(tee)
    return total
