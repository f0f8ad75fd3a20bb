"""The data of a pass: utterances, a way to read each, and what is known of them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from robustam_cli.model.lexicon import Lexicon
from robustam_cli.model.tally import MAX_SKIPPED
from robustam_cli.model.utterance import Features, Transcript, Utterance

REMEMBERED_BYTES = 192 << 20  # three and a half hours of 39 dimensions


@dataclass(frozen=True, eq=False)
class Corpus:
    """Features are read when they are needed, so a corpus is small."""

    utterances: Sequence[Utterance]
    read: Callable[[Utterance], Features]
    transcripts: Mapping[Utterance, Transcript] = field(default_factory=dict)
    lexicon: Lexicon | None = None  # with one, labels are words; without, model names
    speakers: Mapping[Utterance, str] = field(default_factory=dict)
    jobs: int | None = None  # threads that a pass may use
    max_skipped: float = MAX_SKIPPED
    adds_contexts: bool = True  # to labels that are all bare phones, if the model has contexts

    def subset(self, utterances: Iterable[Utterance]) -> "Corpus":
        return replace(self, utterances=list(utterances))

    def remembering(self, budget: int = REMEMBERED_BYTES) -> "Corpus":
        """For many passes: the features that are read first are kept, up to `budget` bytes."""
        kept: dict[Utterance, Features] = {}

        def read(utterance: Utterance) -> Features:
            nonlocal budget
            features = kept.get(utterance)
            if features is None:
                features = self.read(utterance)
                if features.frames.nbytes <= budget:
                    budget -= features.frames.nbytes
                    kept[utterance] = features
            return features

        return replace(self, read=read)

    def by_speaker(self) -> dict[str, list[Utterance]]:
        """Each speaker's utterances, in order. An utterance with no known speaker is its own."""
        groups: dict[str, list[Utterance]] = {}
        for utterance in self.utterances:
            groups.setdefault(self.speakers.get(utterance, utterance.name), []).append(utterance)
        return groups
