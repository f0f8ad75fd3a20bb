"""Pronunciations from spelling alone: letters as phones, perhaps by a table of rules."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.text import read_lines

# They mark tone, stress or length, and leave much the same sound.
ACCENTS = str.maketrans("", "", "\u0300\u0301\u0302\u0304\u0306\u030b\u030f\u0342")
NO_SOUND = 7, 9  # the combining classes of the nukta and the virama
RARE = 20  # times. A marked letter that is said less often counts as its plain letter.
LETTER = re.compile(r".[\u0300-\u036f]*")


def letters_of(word: str) -> list[str]:
    """In lower case. A vowel sign is a letter, and so is each part of a Korean syllable."""
    parts = unicodedata.normalize("NFD", word.replace("İ", "i").lower().replace("ς", "σ")).replace(
        "\u0438\u0306", "й"
    )
    kept = "".join(
        character
        for character in parts.translate(ACCENTS)
        if unicodedata.category(character)[0] in "LM" and unicodedata.combining(character) not in NO_SOUND
    )
    return [unicodedata.normalize("NFC", letter) for letter in LETTER.findall(kept)]


def spelt_out(words: Mapping[str, int]) -> dict[str, tuple[str, ...]]:
    """For words with these counts."""
    spellings, counts = {word: letters_of(word) for word in words}, Counter[str]()
    for word, letters in spellings.items():
        for letter in letters:
            counts[letter] += words[word]
    plain = {letter: unicodedata.normalize("NFD", letter)[0] for letter in counts if counts[letter] < RARE}
    return {word: tuple(plain.get(letter, letter) for letter in own) for word, own in spellings.items()}


class Rules:
    """At each place in a word, the longest spelling that has a rule is taken. Any other letter is its own phone."""

    def __init__(self, rules: Iterable[tuple[str, tuple[str, ...]]]) -> None:
        self._phones = {unicodedata.normalize("NFC", spelling.lower()): phones for spelling, phones in rules}
        self._spellings = sorted(self._phones, key=lambda each: (-len(each.strip("^$")), -len(each)))
        choices = (
            "^" * each.startswith("^") + re.escape(each.strip("^$")) + "$" * each.endswith("$")
            for each in self._spellings
        )
        self._pattern = re.compile("|".join([*(f"({choice})" for choice in choices), LETTER.pattern]))

    def pronounce(self, word: str) -> tuple[str, ...]:
        return tuple(
            phone
            for found in self._pattern.finditer(unicodedata.normalize("NFC", word.lower()))
            for phone in (
                self._phones[self._spellings[found.lastindex - 1]]
                if found.lastindex
                else letters_of(found[0])
            )
        )


def read_rules(path: Path) -> Rules:
    """A line has a spelling and then its phones, or none if it is silent. ^ and $ mark the ends of a word."""
    rules: dict[str, tuple[str, ...]] = {}
    for number, line in read_lines(path):
        spelling, *phones = unicodedata.normalize("NFC", line).split()
        if spelling.startswith("#"):
            continue
        if not spelling.strip("^$") or any(mark in phone for phone in phones for mark in "-+>=,"):
            raise InputError(
                'a rule is a spelling and its phones, as in "ch tʃ", with no - or + in a phone.', path, number
            )
        if rules.setdefault(spelling.lower(), tuple(phones)) != tuple(phones):
            raise InputError(f'"{spelling}" has a rule already. Keep one.', path, number)
    if not rules:
        raise InputError("has no rules. Add some, or leave out --rules.", path)
    return Rules(rules.items())
