"""A pass: a model, a corpus and its supervision give statistics."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, groupby
from typing import Any, NamedTuple, Protocol, Self

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.features.speech import Speech
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.hmm.statistics import Posteriors, Statistics
from robustam_cli.kernels import core
from robustam_cli.model.model import Model
from robustam_cli.passes.loop import search_batches
from robustam_cli.passes.outcome import Outcome
from robustam_cli.passes.runner import Job, Runner
from robustam_cli.search.aligner import DEFAULT_BEAM, Aligner, Beam, Task
from robustam_cli.search.graphs import CoreGraphs
from robustam_cli.search.speaker_transforms import Scorers, SpeakerTransforms
from robustam_cli.search.supervision import Supervision

Gather = Callable[[HmmSet], list[Statistics]]  # a pass with other HMMs, in one fold or several


class Accumulator(Protocol):
    """Sums over frames. It is a dataclass, so that a job can return it."""

    @property
    def tally(self) -> Tally: ...

    def add(self, frames: Array, posteriors: Posteriors) -> None:
        """Add one utterance, and count it in the tally."""

    def merge(self, other: Self) -> None: ...


class AccumulatorKind(Protocol):
    """The class of an accumulator, or if it has settings, a dataclass of those."""

    def zeros(self, model: HmmSet, /) -> Accumulator: ...


@dataclass(frozen=True, eq=False)
class Paired:
    """Other features of the same speech, frame for frame. A pass sums these in place of those that it aligns."""

    features: FeaturePipeline
    files: Mapping[Utterance, Utterance] = field(
        default_factory=dict
    )  # where that is not the utterance's own

    def of(self, corpus: Corpus) -> Corpus:
        speakers = {self.files.get(u, u): corpus.speaker_of(u) for u in corpus.utterances}
        return Corpus(list(speakers), speakers=speakers, max_skipped=corpus.max_skipped, unusable={})

    def reader(self, corpus: Corpus) -> Callable[[Utterance, Features], Array | UnusableUtterance]:
        read = Runner(1).reader(self.features, self.of(corpus))

        def frames_for(utterance: Utterance, aligned: Features) -> Array | UnusableUtterance:
            [other] = read.all([self.files.get(utterance, utterance)])
            if isinstance(other, UnusableUtterance):
                return other
            if len(other.frames) != len(aligned.frames):
                return UnusableUtterance(
                    f"has {len(aligned.frames)} frames, but its other features have {len(other.frames)}"
                )
            return other.frames

        return frames_for


class _Found(NamedTuple):
    """An utterance's posteriors under a parent's transform, and the frames as that observes them."""

    weights: core.Posteriors
    log_likelihood: float
    parent: Scorer
    frames: Array


_Result = _Found | core.Posteriors  # The latter hold their frames.


class _Group:
    """A group's accumulator, which takes its utterances in their order.

    Plain statistics are only queued here. The threads that search then add them, each to some of the Gaussians.
    """

    def __init__(self, number: int, sums: Accumulator, model: HmmSet, threads: int) -> None:
        self.number, self._sums, self._gaussians = number, sums, model.component_gaussians
        self._shared = sums.in_core(model, threads) if type(sums) is Statistics else None

    def add(self, outcomes: Iterable[Outcome[_Result]], itemised: bool) -> None:
        tally, queued = self._sums.tally, list[object]()
        for outcome in outcomes:
            if (found := outcome.result) is None:
                tally.skipped.append((outcome.utterance.name, str(outcome.reason)))
                continue
            if itemised:
                tally.itemised[outcome.utterance.logical] = outcome.log_likelihood / outcome.frames
            if isinstance(found, core.Posteriors):
                queued.append((found, None, None))
            elif self._shared and (parent := found.parent).model.component_gaussians is self._gaussians:
                queued.append((found.weights, found.frames, parent.columns if parent.transform else None))
            else:
                self._finish(queued)
                queued = []
                self._sums.add(found.frames, Posteriors(found.weights, found.parent))
                continue
            tally.count(outcome.frames, outcome.log_likelihood)
        if self._shared:
            self._shared.queue(queued)

    def help(self) -> None:
        if self._shared:
            self._shared.work(finish=False)

    def result(self) -> tuple[int, Accumulator]:
        self._finish([])
        return self.number, self._sums

    def _finish(self, queued: list[object]) -> None:
        if self._shared:
            self._shared.queue(queued)
            self._shared.work(finish=True)


@dataclass(frozen=True, eq=False)
class Pass(Job[Any]):
    """Gives an accumulator for each group of utterances.

    As in HTK, `transforms` adapt the model that finds the posteriors, and `parents` the frames that are summed.
    """

    title = "pass"
    sums = True

    model: Model
    supervision: Supervision
    accumulator: AccumulatorKind = Statistics
    groups: Mapping[Utterance, int] = field(default_factory=dict)  # 0 for any that is left out
    transforms: Scorer | SpeakerTransforms | None = None
    parents: Scorer | SpeakerTransforms | None = None
    beam: Beam = DEFAULT_BEAM
    viterbi: bool = False
    progress: str = "Accumulating"
    itemised: bool = False  # whether the tally keeps each file's log-likelihood
    paired: Paired | None = None

    def run(self, runner: Runner) -> Iterator[tuple[int, Accumulator]]:
        """Threads find posteriors, which are added in a fixed order, so the sums cannot depend on the threads."""
        hmms, corpus = self.model.hmms, self.corpus
        aligner = Aligner(hmms, self.supervision.graphs(hmms, corpus), self.beam)
        scorers = self.scorers(self.transforms, runner)
        parents = scorers if self.parents is self.transforms else self.scorers(self.parents, runner)

        paired = self.paired.reader(corpus) if self.paired else None
        group: _Group | None = None

        def in_core(
            scorer: Scorer, batch: Sequence[Utterance], speech: Speech
        ) -> list[Outcome[_Result] | None]:
            if current := group:
                current.help()
            found = aligner.posteriors_in(scorer, batch, speech, self.viterbi)
            return [
                Outcome(utterance, own, own.frame_count, own.log_likelihood) if own else None
                for utterance, own in zip(batch, found, strict=True)
            ]

        def search(tasks: list[Task]) -> list[_Result | UnusableUtterance]:
            if current := group:
                current.help()
            results: list[_Result | UnusableUtterance] = []
            for task, weights in zip(tasks, aligner.all_posteriors(tasks, self.viterbi), strict=True):
                if isinstance(weights, UnusableUtterance):
                    results.append(weights)
                    continue
                if corpus.copies:
                    weights.scale(corpus.share_of(task[1]))
                parent = task[0] if parents is scorers else parents(task[1])
                frames = paired(task[1], task[2]) if paired else parent.observe(task[2].frames)
                if isinstance(frames, UnusableUtterance):
                    results.append(frames)
                else:
                    results.append(_Found(weights, weights.log_likelihood, parent, frames))
            return results

        utterances = chain(*corpus.by_speaker().values()) if self.by_speaker else corpus.utterances
        in_turn = corpus.subset(sorted(utterances, key=self._group) if self.groups else utterances)
        whole = in_core if self._is_plain and isinstance(aligner.graphs, CoreGraphs) else None
        for batch in search_batches(
            self.model, in_turn, Scorer(hmms) if whole else scorers, search, runner, self.progress, whole
        ):
            for number, own in (
                groupby(batch, lambda each: self._group(each.utterance)) if self.groups else [(0, batch)]
            ):
                if group and group.number != number:
                    yield group.result()
                    group = None
                group = group or _Group(number, self.accumulator.zeros(hmms), hmms, runner.threads)
                group.add(own, self.itemised)
        if group:
            yield group.result()

    @property
    def _is_plain(self) -> bool:
        """Whether it sums the very frames that it reads, as the core can do by itself."""
        changes = self.transforms or self.parents or self.paired or self.corpus.copies
        return self.accumulator is Statistics and not changes

    @property
    def by_speaker(self) -> bool:
        return any(isinstance(each, SpeakerTransforms) for each in (self.transforms, self.parents))

    def on(self, part: Corpus) -> Self:
        transforms, parents = (
            each.on(part) if isinstance(each, SpeakerTransforms) else each
            for each in (self.transforms, self.parents)
        )
        own = replace(self, corpus=part, supervision=self.supervision.on(part), groups=part.own(self.groups))
        paired = self.paired and replace(self.paired, files=part.own(self.paired.files))
        return replace(own, transforms=transforms, parents=parents, paired=paired)

    def grouped(self, groups: Iterable[Iterable[Utterance]]) -> Self:
        return replace(self, groups={u: number for number, group in enumerate(groups) for u in group})

    def with_hmms(self, hmms: HmmSet) -> Self:
        return replace(self, model=replace(self.model, hmms=hmms))

    def _group(self, utterance: Utterance) -> int:
        return self.groups.get(utterance, 0)

    def scorers(self, adaptation: Scorer | SpeakerTransforms | None, runner: Runner) -> Scorers:
        if isinstance(adaptation, SpeakerTransforms):
            return adaptation.scorers(self.model.hmms, self.corpus, runner.threads)
        scorer = adaptation or Scorer(self.model.hmms)
        return lambda _: scorer


def accumulate_groups(job: Pass, runner: Runner) -> list[Any]:
    """The accumulator of each group. Skipped utterances are named, and too many fail the pass."""
    groups = [sums for _, sums in runner.run(job)] or [job.accumulator.zeros(job.model.hmms)]
    sum((sums.tally for sums in groups), Tally()).warn().check(job.corpus.max_skipped)
    return groups


def accumulate(job: Pass, runner: Runner) -> Any:
    return accumulate_groups(job, runner)[0]


def gatherer(job: Pass, runner: Runner) -> Gather:
    return lambda hmms: accumulate_groups(job.with_hmms(hmms), runner)
