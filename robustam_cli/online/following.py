"""One step of on-line recognition: decode, look for a change, adapt on the hypothesis, and decode again."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from robustam_cli.adaptation.method import CannotAdapt, check_usable
from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.corpus.utterance import Features, Label, Utterance
from robustam_cli.hmm.gaussian_tree import silence_gaussians
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.residuals import Residuals
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.hmm.statistics import Posteriors, Statistics
from robustam_cli.online.segment import Attribution, Segment
from robustam_cli.online.streams import span_figures
from robustam_cli.online.trackers import Tracker
from robustam_cli.online.turns import TurnFinder
from robustam_cli.search.aligner import Aligner
from robustam_cli.search.decoder import Decoder, Hypothesis
from robustam_cli.search.graphs import spoken_graph


class Result(NamedTuple):
    segment: Segment
    hypothesis: Hypothesis | None = None
    attribution: Attribution | None = None
    fault: str | None = None  # why nothing was learnt from the segment

    def labels(self) -> list[Label]:
        """The words, timed from the start of the segment."""
        features = self.segment.features
        return self.hypothesis.labels(features.period) if self.hypothesis and features else []

    def figures(self) -> dict[str, Any]:
        segment, attribution = self.segment, self.attribution
        return {
            "utterance": segment.name,
            **span_figures(Label(segment.name, segment.start, segment.end)),
            "words": [label.name for label in self.labels()],
            "change": bool(attribution and attribution.change),
            "change_score": attribution and attribution.score,
            "voice": attribution and attribution.voice,
            "ignored": self.fault,
        }


class Follower:
    def __init__(
        self, decoder: Decoder, tracker: Tracker, finder: TurnFinder, as_published: bool = False
    ) -> None:
        self.tracker, self.finder, self.as_published = tracker, finder, as_published
        self.coverage = decoder.coverage
        self._decoder, self._base = decoder, tracker.base
        self._last_scorer = Scorer(self._base)
        self._silence = silence_gaussians(self._base)

    def step(self, segment: Segment) -> Result:
        """A segment with a fault leaves the model and the turns exactly as they were."""
        features, hypothesis, fault = segment.features, None, self.finder.fault_of(segment)
        assert features
        models = [(self.tracker.model, 0.0)] if fault else self.tracker.candidates(self.finder.guess(segment))
        try:
            hypothesis, model = self._first_pass(models, features)
            if fault:
                return Result(segment, hypothesis, fault=fault)
            statistics = self._gather(model, segment.name, features, hypothesis)
        except (UnusableUtterance, CannotAdapt) as reason:
            return Result(segment, hypothesis, fault=str(reason))
        attribution = self.finder.place(segment, Residuals.of(self._base, statistics))
        self.tracker.update(statistics, attribution, model)
        result = Result(segment, hypothesis, attribution)
        return result if self.tracker.model is model else self._again(result)

    def chunks(self, results: Iterable[Result]) -> Iterator[list[Result]]:
        """Each result at once. As published, those of one update wait for it, and are all decoded again."""
        held: list[Result] = []
        for result in results:
            if self.as_published and self.tracker.waiting:
                held.append(result)
            else:
                yield [*map(self._again, held), result]
                held = []
        if held:
            yield held

    def _again(self, result: Result) -> Result:
        if result.fault or not result.segment.features:
            return result
        second = self._decoder.decode(self._scorer(self.tracker.model), result.segment.features)
        return result._replace(hypothesis=second) if second.complete else result

    def _first_pass(
        self, models: list[tuple[HmmSet, float]], features: Features
    ) -> tuple[Hypothesis, HmmSet]:
        tries = []
        for model, head_start in models:
            found = self._decoder.decode(self._scorer(model), features)
            tries.append(
                ((found.complete, found.log_likelihood + head_start * len(features.frames)), found, model)
            )
        return max(tries, key=lambda tried: tried[0])[1:]

    def _scorer(self, model: HmmSet) -> Scorer:
        if self._last_scorer.model is not model:
            self._last_scorer = Scorer(model)
        return self._last_scorer

    def _gather(self, model: HmmSet, name: str, features: Features, hypothesis: Hypothesis) -> Statistics:
        if not hypothesis.complete:
            raise UnusableUtterance("no path in the beam reached the end of the grammar")
        graph, scorer = spoken_graph(self._base, hypothesis.variants), self._scorer(model)
        weights = Aligner(self._base, lambda _: graph).posteriors(
            scorer, Utterance(name, name, name), features
        )
        statistics = Statistics.zeros(self._base)
        statistics.add(features.frames, Posteriors(weights, scorer))
        check_usable(self._base, statistics, self._silence)
        return statistics
