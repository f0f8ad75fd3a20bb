"""The HMMs of a word whose first and last phones depend on the words beside it."""

from collections.abc import Iterator, Sequence
from functools import cache
from operator import itemgetter
from typing import NamedTuple

from robustam_cli.hmm.context import Context, Contexts
from robustam_cli.search.pronouncer import Pronouncer, Variant

# The contexts that may lie on one side of a boundary; None is the utterance's edge.
Side = tuple[str | None, ...]
# Source, target, the name of its HMM, and the word that it begins.
Link = tuple[int, int, str, Variant | None]

EDGE: Side = (None,)


class Place(NamedTuple):
    """A word in a sentence. The paths through its two boundaries differ by the contexts on each side of them."""

    word: str
    before: Side  # given by the words before it
    first: Side  # given by it to those
    last: Side  # given by it to the words after
    after: Side
    opens: bool  # the sentence
    closes: bool


class _Step(NamedTuple):
    """One phone of a word. A context is a side of one if the word settles it, and empty if its neighbour does."""

    depth: int
    phone: str
    source: int  # nodes of the word's prefix tree, where 0 is the start and -1 the end
    target: int
    left: Side
    own: Side  # empty for a transparent phone
    right: Side
    opener: Variant | None


class CrossWords:
    def __init__(self, pronouncer: Pronouncer) -> None:
        self._variants, self._contexts = pronouncer.variants, pronouncer.contexts
        self._steps, self._edges, self._name = (
            cache(self._tree),
            cache(self._sides),
            cache(self._contexts.name),
        )

    def places(self, words: Sequence[str]) -> list[Place]:
        """Each word must make some sound."""
        edges = [self._edges(word) for word in words]
        lefts, rights = [EDGE], [EDGE]
        for _, lasts, see_through in edges:
            lefts.append(_side(*lasts, *lefts[-1]) if see_through else lasts)
        for firsts, _, see_through in reversed(edges):
            rights.append(_side(*firsts, *rights[-1]) if see_through else firsts)
        rights.reverse()
        return [
            Place(word, lefts[i], rights[i], lefts[i + 1], rights[i + 1], i == 0, i == len(words) - 1)
            for i, word in enumerate(words)
        ]

    def names(self, place: Place) -> list[str]:
        return [name for _, _, name, _ in self._crossings(place)]

    def links(self, place: Place) -> list[Link]:
        """The word's links, sorted by source.

        A boundary has a junction for each pair of contexts, so a word's exits are the next one's entries, in order.
        """
        entries = [(0, left, right) for left in place.before for right in place.first]
        exits = [(-1, left, right) for left in place.last for right in place.after]
        numbers = {key: 0 if place.opens else number for number, key in enumerate(entries)}
        free = 1 if place.opens else len(entries)
        found = list(self._crossings(place))
        for source, *_ in found:
            if source not in numbers:
                numbers[source], free = free, free + 1
        numbers |= {key: free if place.closes else number for number, key in enumerate(exits, free)}
        links = [(numbers[source], numbers[target], name, opener) for source, target, name, opener in found]
        return sorted(links, key=itemgetter(0))

    def _crossings(self, place: Place) -> Iterator[tuple[tuple, tuple, str, Variant | None]]:
        """Each link between two junctions, which are a node of the tree and the contexts on its two sides."""
        for _, phone, source, target, lefts, own, rights, opener in self._steps(place.word):
            for left in lefts or place.before:
                for right in rights or place.after:
                    if own:
                        name = self._name(left, phone, right)
                        yield (source, left, own[0]), (target, own[0], right), name, opener
                    else:
                        yield (source, left, right), (target, left, right), phone, opener

    def _tree(self, word: str) -> list[_Step]:
        """Variants share the phones that they begin with, so the choice of a pause costs only the last phone.

        A shared first link is opened by the first of its variants, which differ in nothing but their later phones.
        """
        nodes: dict[tuple, int] = {}
        steps: dict[tuple, _Step] = {}
        for variant in self._variants(word):
            given = [_given(self._contexts, phone) for phone in variant.models]
            source = 0
            left: Side = ()
            for depth, (phone, own) in enumerate(zip(variant.models, given, strict=True), 1):
                key = variant.output, variant.log_prob, variant.models[:depth]
                right = next(filter(None, given[depth:]), ())
                target = nodes.setdefault((key, right), len(nodes) + 1) if depth < len(given) else -1
                step = _Step(depth, phone, source, target, left, own, right, None if source else variant)
                steps.setdefault((key, source, target), step)
                source, left = target, own or left
        return sorted(steps.values(), key=lambda step: step.depth)

    def _sides(self, word: str) -> tuple[Side, Side, bool]:
        """What it may give the words before and after, and whether they may see each other through it."""
        edges = [self._contexts.edges(variant.models) for variant in self._variants(word)]
        solid = [pair for pair in edges if pair]
        return _side(*(first for first, _ in solid)), _side(*(last for _, last in solid)), None in edges


def _given(contexts: Contexts, phone: str) -> Side:
    return () if phone in contexts.transparent else (contexts.given_by(Context.parse(phone).phone),)


def _side(*contexts: str | None) -> Side:
    return tuple(sorted(set(contexts), key=lambda context: context or ""))
