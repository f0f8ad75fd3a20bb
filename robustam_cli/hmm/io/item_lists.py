"""Item lists, which name parts of a model: `{(aa,*-aa+*).state[2-4].mix[1].cov}` (HTK Book, HHEd)."""

import re
from typing import NamedTuple

from robustam_cli.hmm.io.questions import QUOTED, unquote

Ranges = tuple[tuple[int, int], ...]  # each a first and a last number

KINDS = {
    "h": "HMMs",
    "t": "transition matrices",
    "s": "states",
    "w": "stream weights",
    "p": "mixtures",
    "m": "Gaussians",
    "u": "means",
    "v": "variances",
}


class ItemSet(NamedTuple):
    patterns: tuple[str, ...]  # of the HMMs' logical names
    states: Ranges = ()
    streams: Ranges = ((1, 1),)
    components: Ranges = ()


class ItemList(NamedTuple):
    kind: str  # a letter of `KINDS`
    sets: tuple[ItemSet, ...]


NAME = re.compile(rf"""{QUOTED}|(?:\\.|[^\s.,(){{}}"\\])+""")
INDEX = re.compile(r"\[\s*\d{1,9}\s*(?:-\s*\d{1,9}\s*)?(?:,\s*\d{1,9}\s*(?:-\s*\d{1,9}\s*)?)*\]")
RANGE = re.compile(r"(\d+)\s*(?:-\s*(\d+))?")
SPACE = re.compile(r"\s*")


def parse_item_list(text: str, position: int = 0) -> tuple[ItemList, int]:
    """The list that starts at `position`, and where it ends. Raises ValueError."""
    parser = _Parser(text, position)
    parser.expect("{")
    sets = [parser.item_set()]
    while parser.accept(","):
        sets.append(parser.item_set())
    parser.expect("}")
    kinds = sorted({kind for kind, _ in sets})
    if len(kinds) > 1:
        raise ValueError(f"the item list mixes {' and '.join(KINDS[k] for k in kinds)}. Name one kind.")
    return ItemList(kinds[0], tuple(item_set for _, item_set in sets)), parser.position


class _Parser:
    def __init__(self, text: str, position: int) -> None:
        self.text, self.position = text, position

    def item_set(self) -> tuple[str, ItemSet]:
        items = ItemSet(self.patterns())
        if not self.accept("."):
            return "h", items
        if self.accept("transp"):
            return "t", items
        self.expect("state", "transP or state")
        items = items._replace(states=self.index())
        if not self.accept("."):
            return "s", items
        if self.accept("weights"):
            return "w", items
        if self.accept("dur"):
            raise ValueError("duration models (.dur) are not supported. Remove the command.")
        if self.accept("stream"):
            items = items._replace(streams=self.index())
            self.expect(".")
        self.expect("mix", "weights, stream or mix")
        if not self.text.startswith("[", self.skip_space()):
            return "p", items
        items = items._replace(components=self.index())
        if not self.accept("."):
            return "m", items
        if self.accept("mean"):
            return "u", items
        self.expect("cov", "mean or cov")
        return "v", items

    def patterns(self) -> tuple[str, ...]:
        bracketed = self.accept("(")
        patterns = [unquote(self.take(NAME, "the name of an HMM"))]
        while bracketed and self.accept(","):
            patterns.append(unquote(self.take(NAME, "the name of an HMM")))
        if bracketed:
            self.expect(")")
        return tuple(patterns)

    def index(self) -> Ranges:
        ranges = RANGE.findall(self.take(INDEX, "numbers such as [2-4]"))
        return tuple((int(first), int(last or first)) for first, last in ranges)

    def take(self, token: re.Pattern[str], wanted: str) -> str:
        match = token.match(self.text, self.skip_space())
        if match is None:
            raise self.unexpected(wanted)
        self.position = match.end()
        return match[0]

    def accept(self, word: str) -> bool:
        start = self.skip_space()
        found = self.text[start : start + len(word)].lower() == word
        self.position += len(word) * found
        return found

    def expect(self, word: str, wanted: str = "") -> None:
        if not self.accept(word):
            raise self.unexpected(wanted or word)

    def skip_space(self) -> int:
        space = SPACE.match(self.text, self.position)
        self.position = space.end() if space else self.position
        return self.position

    def unexpected(self, wanted: str) -> ValueError:
        found = self.text[self.position : self.position + 30].partition("\n")[0] or "the end of the file"
        return ValueError(
            f"expected {wanted} in the item list, but found {found}. Write one such as {{(aa,b).state[2-4]}}."
        )


Place = tuple[int, int]  # an HMM, and a position among its emitting states
