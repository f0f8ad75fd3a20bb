"""The two jobs of alignment: HVite's labels, and times for people."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple, Self, TypeVar

from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.io.label_file import format_labels
from robustam_cli.corpus.mismatch import Mismatch
from robustam_cli.corpus.utterance import Features, Label, Utterance
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.loop import search_batches, search_each
from robustam_cli.passes.outcome import Outcome
from robustam_cli.passes.runner import Runner
from robustam_cli.search.aligner import Aligner, Beam, Task, is_long, looks_odd
from robustam_cli.search.labeller import Labeller
from robustam_cli.search.labelling import alignment_labels
from robustam_cli.search.speaker_transforms import Scorers
from robustam_cli.search.supervision import Supervision, Words
from robustam_cli.workflows.speakers import AdaptedSearch
from robustam_cli.workflows.timelines import Start

if TYPE_CHECKING:
    from robustam_cli.alignment.mending import Mender
    from robustam_cli.alignment.timing import Timer, Timing

Result = TypeVar("Result")
Search = Callable[[list[Task]], list["Lines | UnusableUtterance"]]


class Lines(NamedTuple):
    text: str
    log_likelihood: float
    mismatches: Sequence[Mismatch] = ()
    confidence: float | None = None  # It is 0 for a path that the beam has probably lost.


@dataclass(frozen=True, eq=False)
class _Aligning(AdaptedSearch[Result]):
    progress = "Aligning"

    supervision: Supervision
    beam: Beam
    level: str

    def guide(self) -> Pass:
        return Pass(self.corpus, self.model, self.supervision, beam=self.beam)

    def learnt_from(self, corpus: Corpus, runner: Runner) -> Corpus:
        from robustam_cli.alignment.cutting import matching_speech

        if not isinstance(self.supervision, Words):
            return corpus
        return matching_speech(corpus, self.model, self.supervision.lexicon, runner)


@dataclass(frozen=True, eq=False)
class Timed(_Aligning["Timing"]):
    title = "align"

    def search(
        self, corpus: Corpus, scorers: Scorer | Scorers, runner: Runner, title: str
    ) -> Iterator[Outcome[Timing]]:
        timer, graphs = self._timer, self.supervision.graphs(self.model.hmms, corpus)

        def time(scorer: Scorer, utterance: Utterance, features: Features) -> Timing:
            if isinstance(self.supervision, Words):
                return timer.of_words(scorer, features, corpus.transcripts[utterance].labels)
            return timer.of_graph(scorer, features, graphs(utterance))

        return map(_without_features, search_each(self.model, corpus, scorers, time, runner, title))

    @cached_property
    def _timer(self) -> Timer:
        from robustam_cli.alignment.timing import Timer

        lexicon = self.supervision.lexicon if isinstance(self.supervision, Words) else None
        return Timer(self.model, lexicon, self.beam, states=self.level == "state")


@dataclass(frozen=True, eq=False)
class Labelling(_Aligning[Lines]):
    """With a dictionary, the core writes the lines, and only an utterance that looks odd gets a second look."""

    title = "label"

    starts: Mapping[Utterance, Start]  # of those that do not start at 0

    def search(
        self, corpus: Corpus, scorers: Scorer | Scorers, runner: Runner, title: str
    ) -> Iterator[Outcome[Lines]]:
        label = self._of_words if isinstance(self.supervision, Words) else self._of_models
        batches = search_batches(self.model, corpus, scorers, label(corpus), runner, title)
        return map(_without_features, chain.from_iterable(batches))

    def on(self, part: Corpus) -> Self:
        return replace(self, corpus=part, starts=part.own(self.starts))

    def _of_words(self, corpus: Corpus) -> Search:
        assert isinstance(self.supervision, Words)
        graphs = self.supervision.graphs(self.model.hmms, corpus)
        labeller = Labeller(
            Aligner(self.model.hmms, graphs, self.beam), graphs.words, self.level, self._start
        )

        def label(tasks: list[Task]) -> list[Lines | UnusableUtterance]:
            results: list[Lines | UnusableUtterance] = []
            for task, found in zip(tasks, labeller.label_all(tasks), strict=True):
                if isinstance(found, UnusableUtterance):
                    results.append(self._mended(corpus, *task) if is_long(task[2]) else found)
                elif found.is_doubtful or looks_odd(task[2], found.fewest_frames, self.model.config):
                    results.append(self._mended(corpus, *task))
                else:
                    results.append(Lines(found.lines, found.log_likelihood))
            return results

        return label

    def _of_models(self, corpus: Corpus) -> Search:
        aligner = Aligner(self.model.hmms, self.supervision.graphs(self.model.hmms, corpus), self.beam)

        def label(tasks: list[Task]) -> list[Lines | UnusableUtterance]:
            return [
                found
                if isinstance(found, UnusableUtterance)
                else Lines(
                    self._text(alignment_labels(found, features.period, self.level), utterance, features),
                    found.log_likelihood,
                    confidence=None if found.doubt is None else 0.0,
                )
                for (_, utterance, features), found in zip(tasks, aligner.align_all(tasks), strict=True)
            ]

        return label

    def _mended(
        self, corpus: Corpus, scorer: Scorer, utterance: Utterance, features: Features
    ) -> Lines | UnusableUtterance:
        try:
            mended = self._mender.label(scorer, utterance, features, corpus.transcripts[utterance].labels)
        except UnusableUtterance as reason:
            return reason
        return Lines(self._text(mended.labels, utterance, features), mended.log_likelihood, mended.mismatches)

    def _text(self, labels: list[Label], utterance: Utterance, features: Features) -> str:
        start = self._start(utterance, features.period)
        return format_labels([label.later(start) for label in labels] if start else labels)

    def _start(self, utterance: Utterance, period: float) -> int:
        return self.starts[utterance].at(period) if utterance in self.starts else 0

    @cached_property
    def _mender(self) -> Mender:
        from robustam_cli.alignment.mending import Mender

        assert isinstance(self.supervision, Words)
        return Mender(self.model, self.supervision.lexicon, self.beam, self.level)


def _without_features(outcome: Outcome[Result]) -> Outcome[Result]:
    outcome.features = None
    return outcome
