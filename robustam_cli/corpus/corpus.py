"""The data of a pass: utterances, and what is known of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from robustam_cli.corpus.tally import MAX_SKIPPED
from robustam_cli.corpus.utterance import Features, Transcript, Utterance

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Corpus:
    """Features are read when they are needed, so a corpus is small."""

    utterances: Sequence[Utterance]
    transcripts: Mapping[Utterance, Transcript] = field(default_factory=dict)
    speakers: Mapping[Utterance, str] = field(default_factory=dict)
    held: Mapping[Utterance, Features] = field(default_factory=dict)  # of utterances that have no file
    max_skipped: float = MAX_SKIPPED
    # Why some are to be skipped unread. Unless it is None, so is any whose file turns out to be bad.
    unusable: Mapping[Utterance, str] | None = None

    def subset(self, utterances: Iterable[Utterance]) -> "Corpus":
        return replace(self, utterances=list(utterances))

    def own(self, values: Mapping[Utterance, Value]) -> dict[Utterance, Value]:
        """Those of `values` that belong to this corpus's utterances."""
        return {utterance: values[utterance] for utterance in self.utterances if utterance in values}

    def speaker_of(self, utterance: Utterance) -> str:
        """An utterance with no known speaker is its own."""
        return self.speakers.get(utterance, utterance.name)

    def by_speaker(self) -> dict[str, list[Utterance]]:
        """Each speaker's utterances, in order."""
        groups: dict[str, list[Utterance]] = {}
        for utterance in self.utterances:
            groups.setdefault(self.speaker_of(utterance), []).append(utterance)
        return groups

    def folds(self, count: int, fewest_speakers: int = 2) -> list[list[Utterance]]:
        """Up to `count` parts that share no speaker; or with too few speakers, that share no utterance."""
        parts = list(self.by_speaker().values())
        if len(parts) < fewest_speakers:
            parts = [[utterance] for utterance in self.utterances]
        return [[u for part in parts[fold::count] for u in part] for fold in range(min(count, len(parts)))]
