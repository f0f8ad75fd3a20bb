"""The one way to spread work: a job is plain data, and a runner gives it threads or a cluster."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar, Generic, Self, TypeVar

from robustam_cli.base.parallel import available_cores
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.passes.reading import FeatureCache, Reader

REMEMBERED_BYTES = 192 << 20  # three and a half hours of 39 dimensions
Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Job(Generic[Result]):
    """Work on a corpus, which any shard of the corpus can be given."""

    title: ClassVar[str]
    sums: ClassVar[bool] = False  # Its results are numbered by group, and those of shards are merged.

    corpus: Corpus

    def run(self, runner: "Runner") -> Iterator[tuple[int, Result]]:
        """Results in order, each with the number of its group, or else the position of its first utterance."""
        raise NotImplementedError

    @property
    def by_speaker(self) -> bool:
        """Whether a speaker must stay in one shard."""
        return False

    def on(self, part: Corpus) -> Self:
        """The job of one shard."""
        return replace(self, corpus=part)

    def reads(self) -> Sequence[Path]:
        """The files that its results depend on, besides the corpus's."""
        return ()


class Runner:
    """Runs jobs in this process's threads. It keeps the features that it reads first, up to `memory` bytes."""

    remote: ClassVar[bool] = False

    def __init__(self, threads: int | None = None, memory: int = 0) -> None:
        self.threads, self._memory = threads or available_cores(), memory
        self._cache: FeatureCache | None = None

    def run(self, job: Job[Result]) -> Iterator[tuple[int, Result]]:
        return job.run(self)

    def remembering(self) -> "Runner":
        """For many passes over one corpus."""
        return Runner(self.threads, REMEMBERED_BYTES)

    def for_speaker(self, speakers: int) -> "Runner":
        """Threads take a speaker each. Those beyond the number of speakers share out their utterances."""
        return Runner(-(-self.threads // max(speakers, 1)), REMEMBERED_BYTES // self.threads)

    def reader(self, pipeline: FeaturePipeline, corpus: Corpus) -> Reader:
        if self._cache is None or pipeline != self._cache.pipeline:
            self._cache = FeatureCache(pipeline, self._memory)
        return Reader(self._cache, corpus)
