"""The data of a pass: utterances, a way to read each, and what is known of them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol, TypeVar

from robustam_cli.corpus.tally import MAX_SKIPPED
from robustam_cli.corpus.utterance import Features, Transcript, Utterance
from robustam_cli.language.lexicon import Lexicon

REMEMBERED_BYTES = 192 << 20  # three and a half hours of 39 dimensions

Result = TypeVar("Result")
Add = Callable[[Result, Result], Result]  # It may change its first argument.
Read = Callable[[Utterance], Features]


class Spreader(Protocol):
    def spread(
        self,
        title: str,
        corpus: "Corpus",
        work: Callable[..., Result],
        add: Add[Result],
        own: Callable[[Sequence[int]], object] | None = None,
        whole_speakers: bool = False,
    ) -> Result:
        """The sum of `work(shard)` over the corpus's shards, each of which is a job.

        With `own`, it is `work(shard, own(positions))`, given where the shard's utterances stand in the corpus.
        Jobs must be able to import `work` and `add`. None fails for what it skips: the caller judges the whole.
        """


@dataclass(frozen=True, eq=False)
class Corpus:
    """Features are read when they are needed, so a corpus is small."""

    utterances: Sequence[Utterance]
    read: Read
    transcripts: Mapping[Utterance, Transcript] = field(default_factory=dict)
    lexicon: Lexicon | None = None  # with one, labels are words; without, model names
    speakers: Mapping[Utterance, str] = field(default_factory=dict)
    jobs: int | None = None  # threads that a pass may use
    max_skipped: float = MAX_SKIPPED
    adds_contexts: bool = True  # to labels that are all bare phones, if the model has contexts
    cluster: Spreader | None = None  # runs the passes, if they are not to run in this process

    def subset(self, utterances: Iterable[Utterance]) -> "Corpus":
        return replace(self, utterances=list(utterances))

    def remembering(self, budget: int = REMEMBERED_BYTES) -> "Corpus":
        """For many passes: the features that are read first are kept, up to `budget` bytes."""
        if self.cluster:
            return self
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

    def portable(self) -> "Corpus":
        """For a job: it knows of no utterance but its own."""
        own = self.utterances
        return replace(
            self,
            read=self.read.only(own) if isinstance(self.read, Readers) else self.read,
            transcripts={u: self.transcripts[u] for u in own if u in self.transcripts},
            speakers={u: self.speakers[u] for u in own if u in self.speakers},
            jobs=None,
            cluster=None,
        )

    def speaker_of(self, utterance: Utterance) -> str:
        """An utterance with no known speaker is its own."""
        return self.speakers.get(utterance, utterance.name)

    def by_speaker(self) -> dict[str, list[Utterance]]:
        """Each speaker's utterances, in order."""
        groups: dict[str, list[Utterance]] = {}
        for utterance in self.utterances:
            groups.setdefault(self.speaker_of(utterance), []).append(utterance)
        return groups


@dataclass(frozen=True, eq=False)
class Readers:
    """Reads each utterance of a pooled corpus as its own source does."""

    reads: Sequence[Read]
    sources: Mapping[Utterance, int]

    @classmethod
    def of(cls, corpora: Sequence[Corpus]) -> "Readers":
        sources = {u: source for source, corpus in enumerate(corpora) for u in corpus.utterances}
        return cls([corpus.read for corpus in corpora], sources)

    def only(self, utterances: Iterable[Utterance]) -> "Readers":
        return replace(self, sources={utterance: self.sources[utterance] for utterance in utterances})

    def __call__(self, utterance: Utterance) -> Features:
        return self.reads[self.sources[utterance]](utterance)
