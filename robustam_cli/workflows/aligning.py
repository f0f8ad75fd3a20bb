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
from robustam_cli.features.speech import Speech
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.kernels import core
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.loop import outcome_of, search_batches, search_each
from robustam_cli.passes.outcome import Outcome
from robustam_cli.passes.runner import Runner
from robustam_cli.search.aligner import Aligner, Beam, Task, is_long, is_unusual, looks_odd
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
        words = _WordLabels(self, corpus) if isinstance(self.supervision, Words) else None
        label, in_core = (words.label, words.in_core) if words else (self._of_models(corpus), None)
        batches = search_batches(self.model, corpus, scorers, label, runner, title, in_core)
        return map(_without_features, chain.from_iterable(batches))

    def on(self, part: Corpus) -> Self:
        return replace(self, corpus=part, starts=part.own(self.starts))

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

    def mended(
        self, corpus: Corpus, scorer: Scorer, utterance: Utterance, features: Features
    ) -> Lines | UnusableUtterance:
        try:
            mended = self._mender.label(scorer, utterance, features, corpus.transcripts[utterance].labels)
        except UnusableUtterance as reason:
            return reason
        return Lines(self._text(mended.labels, utterance, features), mended.log_likelihood, mended.mismatches)

    def _text(self, labels: list[Label], utterance: Utterance, features: Features) -> str:
        start = self.start(utterance, features.period)
        return format_labels([label.later(start) for label in labels] if start else labels)

    def start(self, utterance: Utterance, period: float) -> int:
        return self.starts[utterance].at(period) if utterance in self.starts else 0

    @cached_property
    def _mender(self) -> Mender:
        from robustam_cli.alignment.mending import Mender

        assert isinstance(self.supervision, Words)
        return Mender(self.model, self.supervision.lexicon, self.beam, self.level)


class _WordLabels:
    """The lines of a corpus whose transcripts are words. Threads may share one."""

    def __init__(self, job: Labelling, corpus: Corpus) -> None:
        assert isinstance(job.supervision, Words)
        graphs = job.supervision.graphs(job.model.hmms, corpus)
        self._job, self._corpus = job, corpus
        self._aligner, self._labeller = (
            Aligner(job.model.hmms, graphs, job.beam),
            Labeller(graphs.words, job.level),
        )

    def label(self, tasks: list[Task]) -> list[Lines | UnusableUtterance]:
        paths = list(zip(tasks, self._aligner.all_paths(tasks), strict=True))
        lines = self._lines(
            [(task[1], path, task[2].period) for task, path in paths if isinstance(path, core.Path)]
        )
        return [
            self._checked(task, path, next(lines))
            if isinstance(path, core.Path)
            else self._retried(task, path)
            for task, path in paths
        ]

    def in_core(
        self, scorer: Scorer, batch: Sequence[Utterance], speech: Speech
    ) -> list[Outcome[Lines] | None]:
        """Only an utterance that may look odd has its frames brought to Python."""
        paths = list(zip(batch, self._aligner.paths_in(scorer, batch, speech), strict=True))
        lines = self._lines([(utterance, path, speech.period_of(path)) for utterance, path in paths if path])

        def outcome(utterance: Utterance, path: core.Path, own: Lines) -> Outcome[Lines]:
            if not (
                path.doubtful or is_unusual(path.frame_count, path.fewest_frames, speech.period_of(path))
            ):
                return Outcome(utterance, own, path.frame_count, own.log_likelihood)
            features = speech.features_of(path)
            return outcome_of(utterance, features, self._checked((scorer, utterance, features), path, own))

        return [outcome(utterance, path, next(lines)) if path else None for utterance, path in paths]

    def _lines(self, paths: list[tuple[Utterance, core.Path, float]]) -> Iterator[Lines]:
        texts = self._labeller.lines(
            [(path, period, self._job.start(u, period)) for u, path, period in paths]
        )
        return map(Lines, texts, [path.log_likelihood for _, path, _ in paths])

    def _checked(self, task: Task, path: core.Path, lines: Lines) -> Lines | UnusableUtterance:
        is_odd = path.doubtful or looks_odd(task[2], path.fewest_frames, self._job.model.config)
        return self._job.mended(self._corpus, *task) if is_odd else lines

    def _retried(self, task: Task, reason: UnusableUtterance) -> Lines | UnusableUtterance:
        return self._job.mended(self._corpus, *task) if is_long(task[2]) else reason


def _without_features(outcome: Outcome[Result]) -> Outcome[Result]:
    outcome.features = None
    return outcome
