"""HTK's Standard Lattice Format, for word networks and lattices."""

import math
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.names import escape, unescape
from robustam_cli.base.text import read_lines
from robustam_cli.language.grammar import Link, Network

NULL = "!NULL"
LONGEST = 1e9  # seconds
FIELD = re.compile(r"""(\w+)=(?:(["'])((?:\\.|(?!\2)[^\\])*)\2(?!\S)|((?:\\.|\S)+))|(\S+)""")
SPECIAL = re.compile(r"""[\\#~]|=["'\s]|=$|(?<!\S)=""")  # what the quick way of reading a line cannot take
SHORT_KEYS = {
    "NODES": "N", "LINKS": "L", "WORD": "W", "START": "S", "END": "E", "acoustic": "a", "language": "l",
    "time": "t", "var": "v", "div": "d", "U": "UTTERANCE",
}  # fmt: skip


def read_slf(path: str | Path) -> Network:
    """Scores become natural logarithms."""
    lattice = _Lattice()
    for number, line in read_lines(path):
        if not line.startswith("#"):
            try:
                lattice.add(_fields(line))
            except ValueError as error:
                raise InputError(str(error), path, number) from None
    try:
        return lattice.network(str(path))
    except ValueError as error:
        raise InputError(str(error), path) from None


def _fields(line: str) -> dict[str, str]:
    if not SPECIAL.search(line):
        with suppress(ValueError):
            return {
                SHORT_KEYS.get(key, key): value for key, value in (part.split("=") for part in line.split())
            }
    fields = {}
    for key, _, quoted, bare, other in FIELD.findall(line):
        if other and re.match(r"\w+~", other):
            raise ValueError("binary fields are not supported. Write the lattice as text.")
        if other.startswith("#"):
            break
        if other:
            raise ValueError(f"{other} is not a field such as W=word. Correct the line.")
        fields[SHORT_KEYS.get(key, key)] = quoted or bare
    return fields


class _Lattice:
    """Gathers the lines of a file. Its methods raise ValueError with a message for the user."""

    def __init__(self) -> None:
        self.header: dict[str, str] = {}
        self.base = math.e
        self.sizes: dict[str, int] = {}  # N and L
        self.words: dict[int, str | None] = {}  # of the nodes
        self.variants: dict[int, int] = {}
        self.times: dict[int, float] = {}
        self.links: dict[int, Link] = {}

    def add(self, fields: dict[str, str]) -> None:
        if "I" not in fields and "J" not in fields:
            self._add_header(fields)
        elif len(self.sizes) < 2:
            raise ValueError("comes before the line of sizes. Put N=nodes L=links above it.")
        elif "J" in fields:
            start, end = (_integer(fields, key, self.sizes["N"]) for key in "SE")
            language, acoustic, way = (
                self._score(fields, "l"),
                self._score(fields, "a"),
                self._score(fields, "r"),
            )
            phones = fields.get("d", "").replace(" ", "\\040")
            link = Link(start, end, _word(fields), language, acoustic, _variant(fields), way, phones)
            self.links[_new(fields, "J", self.sizes["L"], self.links)] = link
        elif "L" in fields:
            raise _no_sublattices()
        else:
            node = _new(fields, "I", self.sizes["N"], self.words)
            self.words[node], self.variants[node] = _word(fields), _variant(fields)
            if "t" in fields:
                self.times[node] = _number(fields, "t", LONGEST)

    def _add_header(self, fields: dict[str, str]) -> None:
        if "SUBLAT" in fields or ("S" in fields and not self.sizes):
            raise _no_sublattices()
        if self.words or self.links:
            raise ValueError("is neither a node (I=) nor a link (J=). Keep one lattice in a file.")
        self.header |= fields
        self.sizes |= {key: _integer(fields, key, 10**9) for key in "NL" if key in fields}
        if "base" in fields:
            self.base = _number(fields, "base")
            if self.base < 0 or self.base == 1:
                raise ValueError(f"base={fields['base']} is no base for logarithms. Correct it.")

    def _score(self, fields: dict[str, str], key: str) -> float:
        if key not in fields:
            return 0.0
        value = _number(fields, key)
        if self.base:
            return value * math.log(self.base)
        if value <= 0:
            raise ValueError(f"with base=0, {key}= is a probability. Make it more than 0.")
        return math.log(value)

    def network(self, path: str) -> Network:
        if len(self.sizes) < 2:
            raise ValueError("has no line of sizes (N=nodes L=links). Check that it is an SLF file.")
        nodes = self.sizes["N"]
        found = len(self.words) or len({node for link in self.links.values() for node in link[:2]})
        if (found, len(self.links)) != (nodes, self.sizes["L"]):
            raise ValueError(
                f"promises {nodes} nodes and {self.sizes['L']} links, but has {found} and {len(self.links)}. "
                "If it is not cut short, correct N= and L=."
            )
        links = [self._with_word(number) for number in range(len(self.links))]
        start = self._terminal("start", "into", {link.end for link in links})
        end = self._terminal("end", "out of", {link.start for link in links})
        if word := self.words.get(start):
            links.append(Link(nodes, start, word, variant=self.variants[start]))
            start, nodes = nodes, nodes + 1
        header = {"tscale": "1", "lmscale": "1", "wdpenalty": "0"} | self.header
        unit = _number(header, "tscale", 1e2)
        times = tuple(self.times.get(node, 0.0) * unit for node in range(nodes)) if self.times else ()
        scales = _number(header, "lmscale"), _number(header, "wdpenalty")
        utterance = unescape(header["UTTERANCE"]) if header.get("UTTERANCE") else None
        return Network(nodes, tuple(links), start, end, path, times, *scales, utterance)

    def _with_word(self, number: int) -> Link:
        link = self.links[number]
        word = self.words.get(link.end)
        if word and link.word not in (None, word):
            raise ValueError(f"link {number} says {link.word}, but its end node says {word}. Keep one word.")
        return (
            Link(link.start, link.end, word, *link[3:5], self.variants[link.end], *link[6:]) if word else link
        )

    def _terminal(self, key: str, direction: str, linked: set[int]) -> int:
        if key in self.header:
            return _integer(self.header, key, self.sizes["N"])
        free = [node for node in range(self.sizes["N"]) if node not in linked]
        if len(free) != 1:
            raise ValueError(
                f"needs one {key} node, with no link {direction} it, but has "
                f"{listing([str(node) for node in free]) or 'none'}. Mend the links, or add {key}=NODE."
            )
        return free[0]


def _no_sublattices() -> ValueError:
    return ValueError("sub-lattices (SUBLAT) are not supported. Write the network out in full.")


def _word(fields: dict[str, str]) -> str | None:
    word = fields.get("W", NULL)
    return None if word == NULL else unescape(word)


def _variant(fields: dict[str, str]) -> int:
    text = fields.get("v", "")
    return int(text) if text.isdecimal() and len(text) < 9 else 0


def _integer(fields: dict[str, str], key: str, limit: int) -> int:
    text = fields.get(key, "")
    if not (text.isdecimal() and len(text) < 12 and int(text) < limit):
        raise ValueError(f"{key}={text} needs a whole number below {limit}. Correct it.")
    return int(text)


def _new(fields: dict[str, str], key: str, limit: int, seen: dict) -> int:
    number = _integer(fields, key, limit)
    if number in seen:
        raise ValueError(f"{key}={number} is defined twice. Renumber one.")
    return number


def _number(fields: dict[str, str], key: str, largest: float = 1e30) -> float:
    try:
        if abs(value := float(fields[key])) <= largest:
            return value
    except ValueError:
        pass
    raise ValueError(f"{key}={fields[key]} needs a finite number. Correct it.")


def format_slf(network: Network) -> str:
    words, links = _words_on_nodes(network)
    lines = ["VERSION=1.0", f"N={len(words)} L={len(links)}"]
    lines += [f"I={node} W={escape(word or NULL)}" for node, word in enumerate(words)]
    for number, link in enumerate(links):
        scores = (("a", link.acoustic), ("l", link.log_prob))
        fields = "".join(f" {key}={float(score)!r}" for key, score in scores if score)
        lines.append(f"J={number} S={link.start} E={link.end}{fields}")
    return "\n".join(lines) + "\n"


def _words_on_nodes(network: Network) -> tuple[list[str | None], list[Link]]:
    """As HVite needs it: a word for each node, one node with no link in, and one with no link out."""
    links, start, end, nodes = useful_links(network), network.start, network.end, network.nodes
    if any(link.end == start for link in links):
        links, start, nodes = [*links, Link(nodes, start, None)], nodes, nodes + 1
    if any(link.start == end for link in links):
        links, end, nodes = [*links, Link(end, nodes, None)], nodes, nodes + 1
    arrivals: dict[int, dict[str | None, None]] = defaultdict(dict, {start: {None: None}})
    for link in links:
        arrivals[link.end][link.word] = None
    index = {node: number for number, node in enumerate(sorted(arrivals))}
    words = [next(iter(arrivals[node])) if len(arrivals[node]) == 1 else None for node in index]
    # Where different words lead to one node, each gets a node of its own in front of it.
    entries, joins = {}, []
    for node, number in index.items():
        for word in arrivals[node]:
            entries[node, word] = number if word == words[number] else len(words)
            if word != words[number]:
                joins.append(Link(len(words), number, None))
                words.append(word)
    return words, [k._replace(start=index[k.start], end=entries[k.end, k.word]) for k in links] + joins


def useful_links(network: Network) -> list[Link]:
    """Those on some path from the start to the end."""
    reached = _reachable(network.start, [(link.start, link.end) for link in network.links])
    ending = _reachable(network.end, [(link.end, link.start) for link in network.links])
    if network.end not in reached:
        raise InputError("has no path from its start to its end. Mend its links.", network.path)
    return [link for link in network.links if link.start in reached and link.end in ending]


def _reachable(source: int, steps: list[tuple[int, int]]) -> set[int]:
    following = defaultdict(list)
    for start, end in steps:
        following[start].append(end)
    reached, waiting = {source}, [source]
    while waiting:
        new = set(following[waiting.pop()]) - reached
        reached |= new
        waiting += new
    return reached
