"""Pronouncing dictionaries: `WORD [output] probability phones`, as HTK, CMUdict, Kaldi and MFA write them."""

import re
import sys
from pathlib import Path

from robustam_cli.errors import InputError
from robustam_cli.formats.names import escape, quote, split_fields, unquote
from robustam_cli.formats.output import write_text
from robustam_cli.formats.text import read_lines
from robustam_cli.model.lexicon import Lexicon, Pronunciation

VARIANT = re.compile(r"(.+)\([0-9]+\)")
DECIMAL = re.compile(r"-?(?:[0-9]*+\.[0-9]++(?:[eE][-+]?[0-9]+)?|[0-9]++[eE][-+][0-9]+)")
DECIMAL_COMMA = re.compile(r"[01],[0-9]+")
COMMENT_MARKS = ("#", ";")
MOST_NUMBERS = 4  # MFA follows the probability with three figures about silence


class _Phones(dict[str, str]):
    """Each phone's name by its field, so that it is resolved and stored once."""

    def __missing__(self, field: str) -> str:
        return self.setdefault(field, sys.intern(unquote(field)))


def read_dictionary(path: str | Path) -> Lexicon:
    lines = _lines(path)
    known, final = _survey([line for _, line in lines])
    phones = _Phones()
    words: dict[str, tuple[Pronunciation, ...]] = {}
    for number, line in lines:
        fields = split_fields(line)
        if "#" in line or line[0] == ";":
            fields = _without_comment(fields, known)
        if not fields:
            continue
        try:
            variant = VARIANT.fullmatch(fields[0]) if fields[0][-1] == ")" else None
            word, way = _parse([variant[1], *fields[1:]] if variant else fields, phones, "1" in final)
            if not way.phones and not any(phones[field][0] == "[" for field in fields[1:2]):
                raise ValueError(f'"{word}" has no phones. Put them after the word, with spaces between.')
        except ValueError as error:
            raise InputError(str(error), path, number) from None
        ways = words.get(word, ())
        if not any(old[:2] == way[:2] for old in ways):
            words[word] = (*ways, way)
    if not words:
        raise InputError("the dictionary is empty. Give a word and its phones on each line.", path)
    return Lexicon(words, str(path))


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
    phones, entries = _Phones(), []
    for number, line in lines:
        try:
            entries.append(
                _parse([*map(escape, line.split())] if raw else split_fields(line), phones, one_is_phone)
            )
        except ValueError as error:
            raise InputError(str(error), path, number) from None
    return entries


def _lines(path: str | Path) -> list[tuple[int, str]]:
    lines = [(number, line) for number, line in read_lines(path) if not line.startswith(";;;")]
    if lines and lines[0][1] == "#!MLF!#":
        raise InputError("is an MLF, not a dictionary. Give a file of words and their phones.", path)
    return lines


def write_dictionary(path: str | Path, lexicon: Lexicon) -> None:
    """Write HTK's form, sorted by bytes as HDMan wants it."""
    order = sorted(lexicon.words, key=lambda word: word.encode("utf-8", "surrogateescape"))
    write_text(path, "".join(_format(word, way) for word in order for way in lexicon.words[word]))


def _survey(lines: list[str]) -> tuple[set[str], set[str]]:
    """What follows a word, and what ends a line, in the lines that surely hold no comment."""
    known: set[str] = set()
    final: set[str] = set()
    for line in lines:
        if "#" not in line and line[0] != ";":
            fields = line.split()
            known.update(fields[1:])
            final.add(fields[-1])
    return known, final


def _without_comment(fields: list[str], known: set[str]) -> list[str]:
    """A # may open a comment, or be a word or a phone: then most of what follows it are phones."""
    for index, field in enumerate(fields):
        if field == "#" or (index == 0 and field.startswith(COMMENT_MARKS)):
            rest = fields[index + 1 :]
            phones_follow = 2 * sum(other in known for other in rest) > len(rest)
            if not phones_follow and (rest or index == 0):
                return fields[:index]
    return fields


def _parse(fields: list[str], phones: _Phones, one_is_phone: bool) -> tuple[str, Pronunciation]:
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


def _take_probability(fields: list[str], one_is_phone: bool) -> float:
    """Remove the numbers from the front of `fields`. Phones such as 3 and 9: stay."""
    if not fields or fields[0][0] not in "-.0123456789":
        return 1.0
    if DECIMAL_COMMA.fullmatch(fields[0]):
        raise ValueError(f"{fields[0]} has a decimal comma. Write a point.")
    numbers: list[float] = []
    while fields and len(numbers) < MOST_NUMBERS:
        if not (DECIMAL.fullmatch(fields[0]) or (fields[0] == "1" and not one_is_phone)):
            break
        numbers.append(float(fields.pop(0)))
    if numbers and not 0 < numbers[0] <= 1:
        raise ValueError(f"{numbers[0]:g} is no probability. Give a number above 0 and at most 1.")
    return numbers[0] if numbers else 1.0


def _format(word: str, way: Pronunciation) -> str:
    fields = [quote(word) if word.startswith(COMMENT_MARKS) or VARIANT.fullmatch(word) else escape(word)]
    first = way.phones[0] if way.phones else "["
    if way.output != word or first[0] == "[":
        fields.append(escape(f"[{way.output}]"))
    if way.probability != 1 or first[0].isdigit():  # HTK would take such a phone for the probability
        fields.append(repr(float(way.probability)))
    fields += [quote(phone) if phone in ("#", "1") else escape(phone) for phone in way.phones]
    return " ".join(fields) + "\n"
