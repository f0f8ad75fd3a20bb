"""HTK's way of reading a command line: flags first, each with typed arguments, then files."""

import math
import re
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

from robustam_cli.htk.standard import UNIVERSAL_FLAGS, all_flags
from robustam_cli.htk.table import Flag, Support, Tool, UsageError

INTEGER = re.compile(r"[-+]?(?:0[xX][0-9a-fA-F]{1,16}|[0-9]{1,18})")
NUMBER = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
OCTAL = re.compile(r"[-+]?0[0-7]+")
TYPE_NAMES = {"s": "a name", "i": "a whole number", "f": "a number"}
ANYWHERE = {f"-{flag.letter}" for flag in UNIVERSAL_FLAGS} - {"-T"}  # HTK takes these even after the files.


class Given(NamedTuple):
    letter: str
    values: tuple[Any, ...]


def parse_arguments(tool: Tool, words: Sequence[str]) -> tuple[list[Given], list[str]]:
    """The flags in their order, and the positional arguments."""
    flags = {f"-{flag.letter}": flag for flag in all_flags(tool)}
    given: list[Given] = []
    positional: list[str] = []
    rest = deque(words)
    while rest:
        word = rest.popleft()
        if not _is_flag(word):
            positional.append(word)
        elif word not in flags:
            raise UsageError(f"{word} is not one of its flags. Run {tool.name} alone to list them.")
        elif positional and word not in ANYWHERE:
            raise UsageError(f'{word} comes after the argument "{positional[0]}". Put flags before files.')
        else:
            given.append(Given(word[1], _take_values(flags[word], rest)))
    return given, positional


def _take_values(flag: Flag, rest: deque[str]) -> tuple[Any, ...]:
    if flag.support is Support.REFUSED:
        raise UsageError(
            f"-{flag.letter} is not supported ({flag.help}). Remove it, or use HTK for this call."
        )
    needed, _, optional = flag.arguments.rstrip("]").partition("[")
    values = [_take(flag, kind, rest) for kind in needed.split()]
    if optional and rest and _convert(optional[0], rest[0]) is not None:
        values += [_take(flag, kind, rest) for kind in optional.split()]
    return tuple(values)


def _take(flag: Flag, kind: str, rest: deque[str]) -> Any:
    value = _convert(kind, rest[0]) if rest else None
    if value is None:
        found = f'"{rest[0]}"' if rest else "nothing"
        raise UsageError(f"-{flag.letter} {flag.arguments} needs {TYPE_NAMES[kind]}, but found {found}.")
    rest.popleft()
    return value


def _convert(kind: str, word: str) -> str | int | float | None:
    if kind == "i":
        base = 8 if OCTAL.fullmatch(word) else 16 if "x" in word.lower() else 10
        return int(word, base) if INTEGER.fullmatch(word) else None
    if kind == "f":
        return float(word) if NUMBER.fullmatch(word) and math.isfinite(float(word)) else None
    return None if _is_flag(word) else word


def _is_flag(word: str) -> bool:
    return word.startswith("-") and word[1:].lstrip("-")[:1].isalpha()
