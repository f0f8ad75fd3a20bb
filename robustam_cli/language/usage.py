"""How often each word was said in each way, and before a pause. Its file `pronunciations` is JSON, a way a line."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.versioned import format_versioned, read_versioned, with_table

FORMAT, VERSION = "robustam pronunciations", 1
PRIOR_WORDS = 2.0  # what the usual share of pauses is worth beside a word's own

Way = tuple[str, tuple[str, ...]]  # a word, and its phones with no pause


@dataclass(frozen=True, eq=False)
class Usage:
    said: Mapping[Way, int]
    paused: Mapping[Way, int]

    def probabilities(self, word: str, ways: Sequence[tuple[str, ...]]) -> list[float]:
        """Each way has one more count. The commonest has 1, so that a word is not charged for having several."""
        counts = [self.said.get((word, phones), 0) + 1 for phones in ways]
        return [count / max(counts) for count in counts]

    def pause_odds(self, word: str) -> float:
        said, paused = self._of_words
        chance = (paused[word] + PRIOR_WORDS * self.pause_share) / (said[word] + PRIOR_WORDS)
        return chance / (1 - chance)

    @cached_property
    def pause_share(self) -> float:
        return (sum(self.paused.values()) + 1) / (sum(self.said.values()) + 2)

    @cached_property
    def _of_words(self) -> tuple[Counter[str], Counter[str]]:
        said, paused = Counter[str](), Counter[str]()
        for way, count in self.said.items():
            said[way[0]] += count
            paused[way[0]] += self.paused.get(way, 0)
        return said, paused

    def figures(self) -> dict[str, float]:
        return {
            "words": len(self._of_words[0]),
            "pronunciations": len(self.said),
            "pause_share": self.pause_share,
        }


def format_usage(usage: Usage) -> str:
    rows = ([*way, count, usage.paused.get(way, 0)] for way, count in sorted(usage.said.items()))
    return with_table(format_versioned(FORMAT, VERSION), "ways", rows)


def read_usage(path: Path) -> Usage:
    try:
        rows = [
            (word, (*phones,), said, paused)
            for word, phones, said, paused in read_versioned(path, FORMAT, VERSION)["ways"]
        ]
        if all([*map(type, row)] == [str, tuple, int, int] and 0 <= row[3] <= row[2] for row in rows):
            return Usage({row[:2]: row[2] for row in rows}, {row[:2]: row[3] for row in rows})
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError("is damaged. Restore it, or remove it and run `robustam count-pronunciations`.", path)
