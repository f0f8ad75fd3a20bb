"""From a grammar to a word network."""

import functools
import math
from typing import NamedTuple

from robustam_cli.base.errors import InputError, nearest
from robustam_cli.htk.networks.ebnf import Choice, Expression, Repeat, Series, Syntax, Variable
from robustam_cli.language.grammar import Link, Network

MOST_NODES = 2_000_000


class Fragment(NamedTuple):
    """Every path from `first` to `last` says a word, so no loop around it is silent, which HVite forbids."""

    first: int
    last: int
    optional: bool  # it also matches no word at all, and whoever uses it adds that path


def compile_syntax(syntax: Syntax, weighted: bool = False) -> Network:
    """If `weighted`, the words that may follow a word are equally likely."""
    graph = _Graph(syntax)
    try:
        if graph.size(syntax.sentence, ()) > MOST_NODES:
            raise InputError(f"expands to over {MOST_NODES} nodes. Use a loop for what recurs.", syntax.path)
        whole = graph.add(syntax.sentence, ())
    except RecursionError:
        raise InputError("its variables nest too deeply. Flatten them.", syntax.path) from None
    start, end = graph.node(), graph.node()
    graph.chain(start, [whole], end, allow_empty=True)
    graph.remove_idle_nodes()
    scores = graph.uniform_scores(start, end) if weighted else {}
    links = (
        Link(node, after, graph.words[after], scores.get(node, 0.0))
        for node, following in enumerate(graph.following)
        for after in following
    )
    return Network(len(graph.words), tuple(links), start, end, syntax.path)


class _Graph:
    """Words stand on nodes. The dicts are sets that keep their order."""

    def __init__(self, syntax: Syntax) -> None:
        self._syntax = syntax
        self._sizes: dict[str, int] = {}  # by variable
        self.words: list[str | None] = []
        self.following: list[dict[int, None]] = []
        self._preceding: list[dict[int, None]] = []

    def node(self, word: str | None = None) -> int:
        self.words.append(word)
        self.following.append({})
        self._preceding.append({})
        return len(self.words) - 1

    def link(self, before: int, after: int) -> None:
        self.following[before][after] = self._preceding[after][before] = None

    def size(self, expression: Expression, inside: tuple[str, ...]) -> int:
        """The nodes that `add` would make."""
        match expression:
            case Variable(name):
                if name not in self._sizes:
                    self._sizes[name] = self.size(self._definition(expression, inside), (*inside, name))
                return self._sizes[name]
            case Series((only,)) | Choice((only,)) | Repeat(only):
                return self.size(only, inside)
            case Series(parts):
                return 2 + sum(1 + self.size(part, inside) for part in parts)
            case Choice(options):
                return 2 + sum(self.size(option, inside) for option in options)
            case _:
                return 1

    def add(self, expression: Expression, inside: tuple[str, ...]) -> Fragment:
        """`inside` are the variables that are being expanded."""
        match expression:
            case Variable(name):
                return self.add(self._definition(expression, inside), (*inside, name))
            case Series((only,)) | Choice((only,)):
                return self.add(only, inside)
            case Series(parts):
                fragments = [self.add(part, inside) for part in parts]
                first, last = self.node(), self.node()
                self.chain(first, fragments, last, allow_empty=False)
                return Fragment(first, last, all(fragment.optional for fragment in fragments))
            case Choice(options):
                return self._parallel([self.add(option, inside) for option in options])
            case Repeat(body, optional, recurs):
                inner = self.add(body, inside)
                if recurs:
                    self.link(inner.last, inner.first)
                return inner._replace(optional=optional or inner.optional)
            case _:
                node = self.node(str(expression))
                return Fragment(node, node, False)

    def chain(self, first: int, fragments: list[Fragment], last: int, allow_empty: bool) -> None:
        """Join fragments in a row. Paths that have said nothing yet are kept apart from those that have."""
        silent: int | None = first
        spoken: int | None = None
        for fragment in fragments:
            joint = self.node()
            self.link(fragment.last, joint)
            for before in (silent, spoken):
                if before is not None:
                    self.link(before, fragment.first)
            if not fragment.optional:
                silent = None
            elif spoken is not None:
                self.link(spoken, joint)
            spoken = joint
        for before in (spoken, silent if allow_empty else None):
            if before is not None:
                self.link(before, last)

    def remove_idle_nodes(self) -> None:
        """A node with no word saves links only if several enter it and several leave."""
        for node, word in enumerate(self.words):
            before, after = self._preceding[node], self.following[node]
            if word is None and min(len(before), len(after)) == 1:
                for source in before:
                    del self.following[source][node]
                for target in after:
                    del self._preceding[target][node]
                    for source in before:
                        self.link(source, target)
                self._preceding[node], self.following[node] = {}, {}

    def uniform_scores(self, start: int, end: int) -> dict[int, float]:
        """−log(followers) for the start and each word. The end counts as a follower."""

        @functools.cache
        def count(nodes: frozenset[int]) -> int:
            reached, waiting = set(nodes), list(nodes)
            while waiting:
                if self.words[node := waiting.pop()] is None:
                    waiting += self.following[node].keys() - reached
                    reached.update(self.following[node])
            return sum(self.words[node] is not None or node == end for node in reached)

        nodes = [start, *(node for node, word in enumerate(self.words) if word)]
        return {node: -math.log(count(frozenset(self.following[node]))) for node in nodes}

    def _parallel(self, fragments: list[Fragment]) -> Fragment:
        first, last = self.node(), self.node()
        for fragment in fragments:
            self.link(first, fragment.first)
            self.link(fragment.last, last)
        return Fragment(first, last, any(fragment.optional for fragment in fragments))

    def _definition(self, variable: Variable, inside: tuple[str, ...]) -> Expression:
        name, definitions, place = variable.name, self._syntax.definitions, (self._syntax.path, variable.line)
        if name not in definitions:
            raise InputError(f"${name} is not defined.{nearest(name, definitions) or ' Define it.'}", *place)
        if name in inside:
            raise InputError(f"${name} is defined by itself. Write what recurs in < > or {{ }}.", *place)
        return definitions[name]
