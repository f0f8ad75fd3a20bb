"""How a tool is declared. Its parser, its usage and its part of the manual all come from this."""

from collections.abc import Callable, Iterable
from enum import Enum
from typing import TYPE_CHECKING, NamedTuple, Protocol

if TYPE_CHECKING:
    from robustam_cli.htk.call import Call


MANY = "..."


class UsageError(Exception):
    """A wrong call."""


class Support(Enum):
    HEEDED = "heeded"
    IGNORED = "ignored"  # it cannot change the result
    REFUSED = "refused"


class Flag(NamedTuple):
    """`arguments` are s (string), i (integer) and f (number), with an optional tail: "f [f f]"."""

    letter: str
    arguments: str
    help: str
    support: Support = Support.HEEDED


def ignored(letter: str, arguments: str, help: str) -> Flag:
    return Flag(letter, arguments, help, Support.IGNORED)


def refused(letter: str, help: str) -> Flag:
    return Flag(letter, "", help, Support.REFUSED)


class Key(NamedTuple):
    """A configuration setting, named `MODULE:KEY`. If `only` is given, any other value is refused."""

    name: str
    help: str
    only: tuple[str, ...] | None = None


def refused_key(name: str, help: str, *harmless: str) -> Key:
    """`harmless` are the values that change nothing, such as HTK's default: "F" or "0"."""
    return Key(name, help, harmless)


class EditCommand(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def arguments(self) -> str: ...
    @property
    def help(self) -> str: ...


class Tool(NamedTuple):
    name: str
    summary: str
    arguments: str  # "hmmList dataFiles...": the last may end in "..." (one or more) or be "[files...]"
    run: Callable[["Call"], None]
    flags: tuple[Flag, ...]  # besides -A -C -D -S -T -V, and -Q where there are edit commands
    keys: tuple[Key, ...] = ()
    commands: Callable[[], Iterable[EditCommand]] | None = None  # a function, so that it may import
    notes: tuple[str, ...] = ()  # how it differs from HTK's, in Markdown
    # For the guard: the flags ("-i") and the arguments ("latFile") that name an output file. With MANY, it also
    # writes a file for each that it reads. Any other file that a call names, or that the tool reads, is an input.
    writes: tuple[str, ...] = ()
    updates: tuple[str, ...] = ()  # those of `writes` that, as in HTK, may name an MMF of -H
