"""Words, their pronunciations and their spellings, without NumPy, so that HLEd and HDMan start at once."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

from robustam_cli.language.spelling import folded, folded_as_turkish, is_turkish, plain

SILENCE = "sil"
SHORT_PAUSE = "sp"
GARBAGE = "spn"  # spoken noise, as Kaldi and MFA call it
SENTENCE_START = "<s>"
SENTENCE_END = "</s>"
MARKS = SENTENCE_START, SENTENCE_END
APOSTROPHES = str.maketrans("‘’ʼ", "'''")


class Pronunciation(NamedTuple):
    phones: tuple[str, ...]
    output: str  # what a recogniser prints: the word, unless the dictionary gives another symbol or []
    probability: float = 1.0


Window = tuple[str | None, str, str | None]  # a phone between its neighbours; None is the word's edge
Fold = Callable[[str], str]


class Spellings:
    def __init__(self, words: Mapping[str, tuple[Pronunciation, ...]]) -> None:
        self.words = words
        self._indices: dict[Fold, tuple[dict[str, str], dict[str, list[str]]]] = {}

    def find(self, word: str) -> str | None:
        """The head word that a transcript's word means, if there is no doubt about its sound.

        An exact match comes first, then one but for the form of its marks, then one but for case as well.
        """
        if word in self.words:
            return word
        heads = self.rivals(word)
        if len(heads) > 1 and len({tuple(way.phones for way in self.words[head]) for head in heads}) > 1:
            return None
        return heads[0] if heads else None

    def rivals(self, word: str) -> list[str]:
        """The head words that it might mean."""
        folds = [folded, folded_as_turkish] if self._is_turkish or "ı" in word or "İ" in word else [folded]
        for fold in folds[::-1] if self._is_turkish else folds:
            key, (only, several) = fold(word), self._index(fold)
            if key in several:
                return [head for head in several[key] if plain(head) == plain(word)] or several[key]
            if key in only:
                return [only[key]]
        return []

    @cached_property
    def _is_turkish(self) -> bool:
        return is_turkish(self.words)

    def _index(self, fold: Fold) -> tuple[dict[str, str], dict[str, list[str]]]:
        """The first head word with each folded spelling, and all of them where there are several."""
        if fold not in self._indices:
            first: dict[str, str] = {}
            several: dict[str, list[str]] = {}
            for word in self.words:
                if (other := first.setdefault(key := fold(word), word)) is not word:
                    several.setdefault(key, [other]).append(word)
            self._indices[fold] = first, several
        return self._indices[fold]
