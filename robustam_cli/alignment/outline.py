"""Where an utterance's words lie, what does not match, and how to cut it into pieces that do."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from robustam_cli.corpus.mismatch import UNSPOKEN, UNTRANSCRIBED, Mismatch
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Label

MARGIN = 0.6  # seconds of pause that a piece keeps on each side
BREAK = 0.6  # seconds of pause at which a long recording is cut,
SHORTEST, LONGEST = 2.0, 20.0  # into pieces of so many seconds


class Piece(NamedTuple):
    """Frames, and the words that were said in them."""

    start: int
    end: int
    first_word: int
    end_word: int


class Outline(NamedTuple):
    words: list[Piece]  # a word each
    unspoken: list[int]
    untranscribed: list[tuple[int, int]]  # in frames

    def moved(self, frames: int, words: int) -> "Outline":
        return Outline(
            [
                Piece(w.start + frames, w.end + frames, w.first_word + words, w.end_word + words)
                for w in self.words
            ],
            [position + words for position in self.unspoken],
            [(start + frames, end + frames) for start, end in self.untranscribed],
        )

    @classmethod
    def joined(cls, parts: Iterable["Outline"]) -> "Outline":
        whole = cls([], [], [])
        for part in parts:
            whole.words.extend(part.words)
            whole.unspoken.extend(part.unspoken)
            whole.untranscribed.extend(part.untranscribed)
        return whole

    def mismatches(self, words: Sequence[Label], period: float) -> list[Mismatch]:
        """Unspoken words stand at the end of the word before them."""
        found = [Mismatch(UNTRANSCRIBED, round(a * period), round(b * period)) for a, b in self.untranscribed]
        for _, run in groupby(enumerate(self.unspoken), lambda each: each[1] - each[0]):
            positions = [position for _, position in run]
            time = round(period * max((w.end for w in self.words if w.first_word < positions[0]), default=0))
            found.append(Mismatch(UNSPOKEN, time, time, " ".join(words[p].name for p in positions)))
        return sorted(found, key=lambda each: (each.start, each.end))

    def pieces(self, frames: int, period: float, at_pauses: bool) -> list[Piece]:
        """Each ends where something does not match, and if asked, also where a sentence seems to."""
        second, unspoken = TICKS_PER_SECOND / period, set(self.unspoken)
        runs: list[Piece] = []
        for word in self.words:
            if runs and self._follows(runs[-1], word, unspoken):
                last, pause = runs[-1], word.start - runs[-1].end
                length = (last.end - last.start) / second
                if not at_pauses or (
                    length < (SHORTEST if pause >= BREAK * second else LONGEST) and pause < second
                ):
                    runs[-1] = last._replace(end=word.end, end_word=word.end_word)
                    continue
            runs.append(word)
        margin, pieces = round(MARGIN * second), []
        for index, run in enumerate(runs):
            low = (runs[index - 1].end + run.start) // 2 if index else 0
            high = (run.end + runs[index + 1].start) // 2 if index + 1 < len(runs) else frames
            for start, end in self.untranscribed:
                low, high = (
                    max(low, end) if end <= run.start else low,
                    min(high, start) if start >= run.end else high,
                )
            pieces.append(run._replace(start=max(low, run.start - margin), end=min(high, run.end + margin)))
        return pieces

    def _follows(self, run: Piece, word: Piece, unspoken: set[int]) -> bool:
        return unspoken.isdisjoint(range(run.end_word, word.first_word)) and not any(
            run.end <= start < word.start for start, _ in self.untranscribed
        )
