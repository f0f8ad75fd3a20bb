"""Words and their pronunciations."""

from dataclasses import dataclass, replace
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


@dataclass(frozen=True, eq=False)
class Lexicon:
    words: dict[str, tuple[Pronunciation, ...]]
    path: str = "the dictionary"
    adds_silence: bool = True  # round a sentence, and after words unless the dictionary places pauses itself
    adds_contexts: bool = True  # False if its phones are the names of HMMs as they stand

    @property
    def phones(self) -> list[str]:
        return sorted({phone for ways in self.words.values() for way in ways for phone in way.phones})

    def scaled(self, factor: float) -> "Lexicon":
        """With the log probability of each pronunciation multiplied by `factor`."""
        words = {
            word: tuple(way._replace(probability=way.probability**factor) for way in ways)
            for word, ways in self.words.items()
        }
        return replace(self, words=words)

    def spelling(self, word: str) -> str | None:
        """The head word that a transcript's word means, if there is no doubt about its sound.

        An exact match comes first, then one but for curly apostrophes, then one but for case as well.
        """
        if word in self.words:
            return word
        straight = word.translate(APOSTROPHES)
        heads = self._by_folded_spelling.get(straight.casefold(), [])
        heads = [head for head in heads if head.translate(APOSTROPHES) == straight] or heads
        sounds = {tuple(way.phones for way in self.words[head]) for head in heads}
        return heads[0] if len(sounds) == 1 else None

    @cached_property
    def _by_folded_spelling(self) -> dict[str, list[str]]:
        heads: dict[str, list[str]] = {}
        for word in self.words:
            heads.setdefault(word.translate(APOSTROPHES).casefold(), []).append(word)
        return heads
