"""Word errors, counted for each utterance and summed."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from robustam_cli.base.errors import InputError, listing
from robustam_cli.language.io.sentences import without_marks
from robustam_cli.scoring.alignment import Pair, align_words

Transcripts = Mapping[str, Sequence[str]]


class Counts(NamedTuple):
    correct: int = 0
    substitutions: int = 0
    deletions: int = 0
    insertions: int = 0
    sentences: int = 0
    sentence_errors: int = 0

    @property
    def words(self) -> int:
        return self.correct + self.substitutions + self.deletions

    @property
    def errors(self) -> int:
        return self.substitutions + self.deletions + self.insertions

    @property
    def wer(self) -> float | None:
        """Per cent; None if the reference has no words."""
        return 100 * self.errors / self.words if self.words else None

    def figures(self) -> dict[str, float | None]:
        return {"words": self.words, **self._asdict(), "wer": self.wer}


def count_errors(reference: Sequence[str], hypothesis: Sequence[str]) -> Counts:
    return count_pairs(align_words(without_marks(reference), without_marks(hypothesis)))


def count_pairs(pairs: Sequence[Pair]) -> Counts:
    kinds = Counter(
        "I" if said is None else "D" if heard is None else "H" if said == heard else "S"
        for said, heard in pairs
    )
    return Counts(kinds["H"], kinds["S"], kinds["D"], kinds["I"], 1, int(kinds["H"] < len(pairs)))


def count_by_utterance(references: Transcripts, hypotheses: Transcripts) -> dict[str, Counts]:
    """The counts of each hypothesis. Every one must have a reference."""
    if strays := [name for name in hypotheses if name not in references]:
        raise InputError(f"there is no reference for {listing(strays)}. Check that it is the right test set.")
    return {name: count_errors(references[name], words) for name, words in hypotheses.items()}


def total(counts: Iterable[Counts]) -> Counts:
    return Counts(*map(sum, zip(*counts, strict=True)))


def count_by_speaker(counts: Mapping[str, Counts], speakers: Mapping[str, str]) -> dict[str, Counts]:
    groups: dict[str, list[Counts]] = {}
    for name, utterance in counts.items():
        groups.setdefault(speakers.get(name, name), []).append(utterance)
    return {speaker: total(groups[speaker]) for speaker in sorted(groups)}
