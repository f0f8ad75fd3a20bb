"""The data of a pass: utterances, and what is known of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from robustam_cli.corpus.io.copies import Copy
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
    copies: Mapping[str, Copy] = field(default_factory=dict)  # by name, of speech that is there several times

    def subset(self, utterances: Iterable[Utterance]) -> "Corpus":
        return replace(self, utterances=list(utterances))

    def own(self, values: Mapping[Utterance, Value]) -> dict[Utterance, Value]:
        """Those of `values` that belong to this corpus's utterances."""
        return {utterance: values[utterance] for utterance in self.utterances if utterance in values}

    def speaker_of(self, utterance: Utterance) -> str:
        """An utterance with no known speaker is its own."""
        return self.speakers.get(utterance, utterance.name)

    def share_of(self, utterance: Utterance) -> float:
        """The weight of its statistics."""
        return copy.share if (copy := self.copies.get(utterance.name)) else 1.0

    def originals(self) -> "Corpus":
        """With one version of each utterance."""
        firsts = (u for u in self.utterances if u.name not in self.copies or self.copies[u.name].is_first)
        return replace(self, utterances=list(firsts), copies={}) if self.copies else self

    def by_speaker(self) -> dict[str, list[Utterance]]:
        """Each speaker's utterances, in order."""
        groups: dict[str, list[Utterance]] = {}
        for utterance in self.utterances:
            groups.setdefault(self.speaker_of(utterance), []).append(utterance)
        return groups

    def folds(self, count: int, fewest_speakers: int = 2) -> list[list[Utterance]]:
        """Up to `count` parts that share no speaker; or with too few speakers, that share no utterance.

        A copy goes with the speaker of its original.
        """
        first = {u: copy.speaker for u in self.utterances if (copy := self.copies.get(u.name))}
        parts = list(replace(self, speakers={**self.speakers, **first}).by_speaker().values())
        if len(parts) < fewest_speakers:
            parts = [[utterance] for utterance in self.utterances]
        return [[u for part in parts[fold::count] for u in part] for fold in range(min(count, len(parts)))]
