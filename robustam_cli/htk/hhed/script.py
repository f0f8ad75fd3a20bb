"""HHEd's edit scripts. A command is two letters and its arguments, on any number of lines."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.base.text import read_text
from robustam_cli.hmm.io.item_lists import KINDS, parse_item_list
from robustam_cli.hmm.io.questions import QUOTED, parse_question, unquote

GAP = re.compile(r"(?:\s+|#.*|//.*)*+")
NAME = re.compile(r"""[^\s"'{]+""")
FIELD = re.compile(rf"\s*({QUOTED}|[^\s{{]+)")
REST_OF_LINE = re.compile(r"[^\S\n]*[^\s#]")
ITEMS = re.compile(r"itemList\((\w+)\)")
COUNTS = ("i", "j", "n")
NUMBERS = ("f", "prob")


class Edit(NamedTuple):
    name: str
    values: tuple[Any, ...]
    line: int


def read_edits(path: str | Path, arguments_of: Callable[[str], str]) -> list[Edit]:
    """`arguments_of` gives a command's arguments, such as "i j prob itemList(t)", or raises ValueError."""
    text, edits = read_text(path), []
    position, counted, line = 0, 0, 1
    while (gap := GAP.match(text, position)) and (position := gap.end()) < len(text):
        line, counted = line + text.count("\n", counted, position), position
        word = NAME.match(text, position)
        name = word[0].upper() if word else text[position]
        position = word.end() if word else position
        try:
            values = []
            for argument in arguments_of(name).split():
                value, position = _argument(argument, text, position)
                values.append(value)
        except ValueError as error:
            raise InputError(f"{name}: {error}", path, line) from None
        edits.append(Edit(name, tuple(values), line))
    return edits


def _argument(argument: str, text: str, position: int) -> tuple[Any, int]:
    if argument == "question":
        return parse_question(text, position)
    if kinds := ITEMS.fullmatch(argument):
        items, end = parse_item_list(text, position)
        if items.kind not in kinds[1]:
            wanted = ", ".join(KINDS[kind] for kind in kinds[1])
            raise ValueError(f"is not supported on {KINDS[items.kind]}. Give an item list of {wanted}.")
        return items, end
    if argument.startswith("[") and argument.endswith("]") and not REST_OF_LINE.match(text, position):
        return None, position
    if argument == "[itemList]":
        return parse_item_list(text, position)
    field = FIELD.match(text, position)
    if field is None:
        raise ValueError(f"its argument {argument} is missing. Add it.")
    return _value("f" if argument == "[f]" else argument, field[1]), field.end()


def _value(argument: str, field: str) -> Any:
    if argument in (*COUNTS, "[+]n"):
        if not re.fullmatch(r"\+?[0-9]{1,9}", field):
            raise ValueError(f"expected a whole number, but found {field}. Correct it.")
        return int(field) if argument in COUNTS else (int(field), field[0] == "+")
    if argument in NUMBERS:
        try:
            if math.isfinite(number := float(field)) and number >= 0:
                return number
        except ValueError:
            pass
        raise ValueError(f"expected a number of 0 or more, but found {field}. Correct it.")
    return unquote(field)
