"""Words and their pronunciations."""

from dataclasses import dataclass
from typing import NamedTuple

SILENCE = "sil"
SHORT_PAUSE = "sp"
SENTENCE_START = "<s>"
SENTENCE_END = "</s>"


class Pronunciation(NamedTuple):
    phones: tuple[str, ...]
    output: str  # what a recogniser prints: the word, unless the dictionary gives another symbol or []
    probability: float = 1.0


@dataclass(frozen=True, eq=False)
class Lexicon:
    words: dict[str, tuple[Pronunciation, ...]]
    path: str = "the dictionary"

    @property
    def phones(self) -> list[str]:
        return sorted({phone for ways in self.words.values() for way in ways for phone in way.phones})
