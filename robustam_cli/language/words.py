"""Words, their pronunciations and their spellings, without NumPy, so that HLEd and HDMan start at once."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

SILENCE = "sil"
SHORT_PAUSE = "sp"
SENTENCE_START = "<s>"
SENTENCE_END = "</s>"
APOSTROPHES = str.maketrans("‘’ʼ", "'''")


class Pronunciation(NamedTuple):
    phones: tuple[str, ...]
    output: str  # what a recogniser prints: the word, unless the dictionary gives another symbol or []
    probability: float = 1.0


Window = tuple[str | None, str, str | None]  # a phone between its neighbours; None is the word's edge


class Spellings:
    def __init__(self, words: Mapping[str, tuple[Pronunciation, ...]]) -> None:
        self.words = words

    def find(self, word: str) -> str | None:
        """The head word that a transcript's word means, if there is no doubt about its sound.

        An exact match comes first, then one but for curly apostrophes, then one but for case as well.
        """
        if word in self.words:
            return word
        folded, (only, several) = _folded(word), self._by_folded_spelling
        if folded not in several:
            return only.get(folded)
        straight, heads = _straight(word), several[folded]
        heads = [head for head in heads if _straight(head) == straight] or heads
        sounds = {tuple(way.phones for way in self.words[head]) for head in heads}
        return heads[0] if len(sounds) == 1 else None

    @cached_property
    def _by_folded_spelling(self) -> tuple[dict[str, str], dict[str, list[str]]]:
        """The first head word with each spelling, and all of them where there are several."""
        first: dict[str, str] = {}
        several: dict[str, list[str]] = {}
        for word in self.words:
            if (other := first.setdefault(folded := _folded(word), word)) is not word:
                several.setdefault(folded, [other]).append(word)
        return first, several


def _straight(word: str) -> str:
    return word if word.isascii() else word.translate(APOSTROPHES)


def _folded(word: str) -> str:
    return word.lower() if word.isascii() else _straight(word).casefold()
