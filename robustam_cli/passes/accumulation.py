"""A pass: a model, a corpus and its supervision give statistics."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain, groupby
from typing import Any, NamedTuple, Protocol, Self

from robustam_cli.base.arrays import Array
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.hmm.statistics import Posteriors, Statistics
from robustam_cli.model.model import Model
from robustam_cli.passes.loop import search_each
from robustam_cli.passes.runner import Job, Runner
from robustam_cli.search.aligner import DEFAULT_BEAM, Aligner, Beam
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


class _Found(NamedTuple):
    frames: Array
    posteriors: Posteriors
    log_likelihood: float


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

    def run(self, runner: Runner) -> Iterator[tuple[int, Accumulator]]:
        """Threads find posteriors, which are added in a fixed order, so the sums cannot depend on the threads."""
        hmms, corpus = self.model.hmms, self.corpus
        aligner = Aligner(hmms, self.supervision.graphs(hmms, corpus), self.beam)
        scorers = self.scorers(self.transforms, runner)
        parents = scorers if self.parents is self.transforms else self.scorers(self.parents, runner)

        def search(scorer: Scorer, utterance: Utterance, features: Features) -> _Found:
            weights, parent = (
                aligner.posteriors(scorer, utterance, features, self.viterbi),
                parents(utterance),
            )
            return _Found(
                parent.observe(features.frames), Posteriors(weights, parent), weights.log_likelihood
            )

        utterances = chain(*corpus.by_speaker().values()) if self.by_speaker else corpus.utterances
        in_turn = corpus.subset(sorted(utterances, key=self._group))
        outcomes = search_each(self.model, in_turn, scorers, search, runner, self.progress)
        for group, own in groupby(outcomes, lambda outcome: self._group(outcome.utterance)):
            sums = self.accumulator.zeros(hmms)
            for outcome in own:
                if outcome.result:
                    sums.add(outcome.result.frames, outcome.result.posteriors)
                    if self.itemised:
                        sums.tally.itemised[outcome.utterance.logical] = (
                            outcome.log_likelihood / outcome.frames
                        )
                else:
                    sums.tally.skipped.append((outcome.utterance.name, str(outcome.reason)))
            yield group, sums

    @property
    def by_speaker(self) -> bool:
        return any(isinstance(each, SpeakerTransforms) for each in (self.transforms, self.parents))

    def on(self, part: Corpus) -> Self:
        transforms, parents = (
            each.on(part) if isinstance(each, SpeakerTransforms) else each
            for each in (self.transforms, self.parents)
        )
        own = replace(self, corpus=part, supervision=self.supervision.on(part), groups=part.own(self.groups))
        return replace(own, transforms=transforms, parents=parents)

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
