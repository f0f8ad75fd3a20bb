"""A dictionary read a line at a time."""

import re
import sys
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.names import escape, split_fields, unquote
from robustam_cli.base.text import read_lines
from robustam_cli.language.words import Pronunciation

VARIANT = re.compile(r"(.+)\([0-9]+\)")
DECIMAL = re.compile(r"-?(?:[0-9]*+\.[0-9]++(?:[eE][-+]?[0-9]+)?|[0-9]++[eE][-+][0-9]+)")
DECIMAL_COMMA = re.compile(r"[01],[0-9]+")
COMMENT_MARKS = ("#", ";")
MOST_NUMBERS = 4  # MFA follows the probability with three figures about silence
MLF_HEADER = "#!MLF!#"
IS_AN_MLF = "is an MLF, not a dictionary. Give a file of words and their phones."


class Phones(dict[str, str]):
    """Each phone's name by its field, so that it is resolved and stored once."""

    def __missing__(self, field: str) -> str:
        return self.setdefault(field, sys.intern(unquote(field)))


class NoPhones(ValueError):
    def __init__(self, word: str, way: Pronunciation) -> None:
        super().__init__(f'"{word}" has no phones. Put them after the word, with spaces between.')
        self.entry = word, way


def read_entries(
    path: str | Path, comment_marks: str = "", skip: int = 0, raw: bool = False
) -> list[tuple[str, Pronunciation]]:
    """Each line as HTK's editors see it: WORD(2) is a word of its own, and a word may have no phones.

    The first `skip` lines are left out. If `raw`, quotes and backslashes are letters.
    """
    lines = [
        (number, line) for number, line in _lines(path) if number > skip and line[0] not in comment_marks
    ]
    one_is_phone = any(line.endswith((" 1", "\t1")) for _, line in lines)
    commented = any("#" in line for _, line in lines)
    known = {field for _, line in lines if commented and "#" not in line for field in line.split()[1:]}
    phones, entries = Phones(), []
    for number, line in lines:
        fields = [*map(escape, line.split())] if raw else split_fields(line)
        if "#" in fields[1:] and known:
            fields = _without_comment(fields, known) or fields[:1]
        try:
            entries.append(_parse(fields, phones, one_is_phone))
        except ValueError as error:
            raise InputError(str(error), path, number) from None
    return entries


def _lines(path: str | Path) -> list[tuple[int, str]]:
    lines = [(number, line) for number, line in read_lines(path) if not line.startswith(";;;")]
    if lines and lines[0][1] == MLF_HEADER:
        raise InputError(IS_AN_MLF, path)
    return lines


def parse_line(
    line: str, phones: Phones, known: set[str], one_is_phone: bool
) -> tuple[str, Pronunciation] | None:
    fields = [] if line.startswith(";;;") else _without_comment(split_fields(line), known)
    if not fields:
        return None
    word, way = _parse([without_variant(fields[0]), *fields[1:]], phones, one_is_phone)
    if not way.phones and not any(phones[field][0] == "[" for field in fields[1:2]):
        raise NoPhones(word, way)
    return word, way


def without_variant(head: str) -> str:
    return variant[1] if (variant := VARIANT.fullmatch(head)) else head


def _without_comment(fields: list[str], known: set[str]) -> list[str]:
    """A # may open a comment, or be a word or a phone: then most of what follows it are phones."""
    for index, field in enumerate(fields):
        if field == "#" or (index == 0 and field.startswith(COMMENT_MARKS)):
            rest = fields[index + 1 :]
            phones_follow = 2 * sum(other in known for other in rest) > len(rest)
            if not phones_follow and (rest or index == 0):
                return fields[:index]
    return fields


def _parse(fields: list[str], phones: Phones, one_is_phone: bool) -> tuple[str, Pronunciation]:
    head, *rest = fields
    word = output = unquote(head)
    if rest and phones[rest[0]][0] == "[":
        output = _output_symbol(phones[rest.pop(0)])
    probability = _take_probability(rest, one_is_phone)
    return word, Pronunciation(tuple(map(phones.__getitem__, rest)), output, probability)


def _output_symbol(field: str) -> str:
    if field[-1] != "]":
        raise ValueError(f'the output symbol {field} is not closed. Write one with spaces as "[a b]".')
    return field[1:-1]


def is_number(field: str, one_is_phone: bool) -> bool:
    return bool(DECIMAL.fullmatch(field)) or (field == "1" and not one_is_phone)


def _take_probability(fields: list[str], one_is_phone: bool) -> float:
    """Remove the numbers from the front of `fields`. Phones such as 3 and 9: stay."""
    if not fields or fields[0][0] not in "-.0123456789":
        return 1.0
    if DECIMAL_COMMA.fullmatch(fields[0]):
        raise ValueError(f"{fields[0]} has a decimal comma. Write a point.")
    numbers: list[float] = []
    while fields and len(numbers) < MOST_NUMBERS and is_number(fields[0], one_is_phone):
        numbers.append(float(fields.pop(0)))
    if numbers and not 0 < numbers[0] <= 1:
        raise ValueError(f"{numbers[0]:g} is no probability. Give a number above 0 and at most 1.")
    return numbers[0] if numbers else 1.0
