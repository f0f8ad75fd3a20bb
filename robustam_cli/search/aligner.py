"""Searches that follow a transcript: forward-backward, and Viterbi alignment."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from robustam_cli.base.arrays import Array, best_runs
from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError, UnusableUtterance
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Features, Utterance
from robustam_cli.features.loudness import loudness, steady_pauses
from robustam_cli.features.speech import Speech
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.kernels import core
from robustam_cli.search.graphs import CoreGraphs, Graph, Graphs

Found = TypeVar("Found", bound=core.Outcome)
Result = TypeVar("Result")

NO_PATH = 10**9  # the kernel's fewest frames for a graph that cannot be crossed
LONG = 30.0  # seconds
FASTEST, SLOWEST = 1.5, 6.0  # frames for each state
MOST_SPARE = 3.0  # seconds
LOUD = 20.0  # dB below the loudest frame


class Beam(NamedTuple):
    """HTK's `-t 250 150 1000`: a failed search is tried again, `step` wider, up to `limit`. 0 prunes nothing."""

    width: float = 250.0
    step: float = 150.0
    limit: float = 1000.0
    least_posterior: float = 4.5e-5  # that is accumulated; HERest's is the same
    memory: int = 8 << 20  # bytes of trellis; an utterance that needs more is searched twice, in stretches

    def widths(self) -> Array:
        if self.width == 0 or self.step <= 0:
            return np.array([float(self.width)])
        return np.arange(self.width, max(self.width, self.limit) + self.step / 1000, self.step, dtype=float)


DEFAULT_BEAM = Beam()


class Alignment(NamedTuple):
    graph: Graph
    visits: Array  # [visits, 4] link, position in its HMM (0 for entering it), first frame, end frame
    scores: Array  # [visits] of the frames, and of the transitions taken out
    log_likelihood: float
    doubt: int | None = None  # see `doubt_in`


Task = tuple[Scorer, Utterance, Features]


class Aligner:
    """Follows each utterance's graph. The scorer may be of any model with these HMMs, such as an adapted one.

    The methods that take several tasks call the core once. They give an error where the others would raise it.
    """

    def __init__(self, model: HmmSet, graphs: Graphs | None, beam: Beam = DEFAULT_BEAM) -> None:
        self.graphs, self._beams = graphs, beam.widths().tolist()
        self._search = core.ForcedSearch(model.topology, self._beams, beam.memory, beam.least_posterior)

    def posteriors(
        self, scorer: Scorer, utterance: Utterance, features: Features, viterbi: bool = False
    ) -> core.Posteriors:
        return _only(self.all_posteriors([(scorer, utterance, features)], viterbi))

    def align(self, scorer: Scorer, utterance: Utterance, features: Features) -> Alignment:
        return _only(self.align_all([(scorer, utterance, features)]))

    def path(self, scorer: Scorer, utterance: Utterance, features: Features) -> core.Path:
        return _only(self.all_paths([(scorer, utterance, features)]))

    def all_posteriors(
        self, tasks: Sequence[Task], viterbi: bool = False
    ) -> list[core.Posteriors | UnusableUtterance]:
        return self._each(tasks, partial(self._search.posteriors, viterbi=viterbi))[0]

    def all_paths(self, tasks: Sequence[Task]) -> list[core.Path | UnusableUtterance]:
        """As the core holds them."""
        return self._each(tasks, self._search.paths)[0]

    def posteriors_in(
        self, scorer: Scorer, utterances: Sequence[Utterance], speech: Speech, viterbi: bool = False
    ) -> list[core.Posteriors | None]:
        """The core reads and searches in one call, and each result holds its frames. A fault gives None."""
        return self._search.posteriors_in(
            scorer.mixtures, self._sound_graphs(utterances), speech.of_core, viterbi
        )

    def paths_in(
        self, scorer: Scorer, utterances: Sequence[Utterance], speech: Speech
    ) -> list[core.Path | None]:
        return self._search.paths_in(scorer.mixtures, self._sound_graphs(utterances), speech.of_core)

    def path_with(self, mixtures: core.Mixtures, graph: Graph, observed: Array, given: Array) -> core.Path:
        """Through this graph. States beyond those of the mixtures have the scores in the columns of `given`."""
        packed = core.Graph.of_arrays(graph.links, graph.log_probs)
        path = self._search.path_with(mixtures, packed, observed, given)
        if not path.found:
            raise self._failure(path, len(observed))
        return path

    def align_all(self, tasks: Sequence[Task]) -> list[Alignment | UnusableUtterance]:
        alignments: list[Alignment | UnusableUtterance] = []
        for task, path, graph in zip(tasks, *self._each(tasks, self._search.paths), strict=True):
            if isinstance(path, UnusableUtterance):
                alignments.append(path)
                continue
            if isinstance(self.graphs, CoreGraphs):
                graph = self.graphs.unpacked(task[1], graph)
            alignments.append(
                Alignment(graph, path.visits(), path.scores(), path.log_likelihood, doubt_in(path))
            )
        return alignments

    def _sound_graphs(self, utterances: Sequence[Utterance]) -> list[core.Graph | None]:
        assert isinstance(self.graphs, CoreGraphs)
        make, graphs = self.graphs.packed, list[core.Graph | None]()
        for utterance in utterances:
            try:
                graphs.append(make(utterance))
            except (InputError, UnusableUtterance):
                graphs.append(None)
        return graphs

    def _each(
        self, tasks: Sequence[Task], search: Callable[[list[Any]], list[Found]]
    ) -> tuple[list[Found | UnusableUtterance], list[Any]]:
        """Each task's result, and its graph."""
        assert self.graphs
        make = self.graphs.packed if isinstance(self.graphs, CoreGraphs) else self.graphs
        graphs: list[Any] = []
        ready = []
        for scorer, utterance, features in tasks:
            try:
                graphs.append(graph := make(utterance))
            except UnusableUtterance as reason:
                graphs.append(reason)
                continue
            packed = core.Graph.of_arrays(graph.links, graph.log_probs) if isinstance(graph, Graph) else graph
            ready.append((scorer.mixtures, packed, scorer.observe(features.frames)))
        outcomes = iter(search(ready))
        results: list[Found | UnusableUtterance] = []
        for task, made in zip(tasks, graphs, strict=True):
            if isinstance(made, UnusableUtterance):
                results.append(made)
            elif (outcome := next(outcomes)).found:
                results.append(outcome)
            else:
                results.append(self._failure(outcome, len(task[2].frames)))
        return results, graphs

    def _failure(self, outcome: core.Outcome, frames: int) -> UnusableUtterance:
        if outcome.fewest_frames >= NO_PATH:
            return UnusableUtterance(
                "one of its models has no path from entry to exit; check the transitions"
            )
        if outcome.fewest_frames > frames or not frames:
            return UnusableUtterance(
                f"it is too short for its transcript, with {frames} frames where at least "
                f"{max(outcome.fewest_frames, 1)} are needed; check that the two belong together"
            )
        within = f" within a beam of {self._beams[-1]:g}" if self._beams[-1] else ""
        return UnusableUtterance(
            f"no path through its transcript fits{within}; check that the two belong together"
        )


def is_long(features: Features) -> bool:
    """Whether a beam might lose its way in it, unseen."""
    return len(features.frames) * features.period > LONG * TICKS_PER_SECOND


def is_unusual(frames: int, fewest: int, period: float) -> bool:
    """Whether an utterance is long, or has far more or fewer frames than a text that needs `fewest` should take."""
    second = TICKS_PER_SECOND / period
    return not FASTEST * fewest <= frames <= min(SLOWEST * fewest + MOST_SPARE * second, LONG * second)


def looks_odd(features: Features, fewest: int, config: Config) -> bool:
    """Whether it is unusual, and not merely by many short pauses."""
    frames = len(features.frames)
    if not is_unusual(frames, fewest, features.period):
        return False
    if is_long(features) or not frames or (levels := loudness(features, config)) is None:
        return True
    loud = int(np.count_nonzero(levels > levels.max() - LOUD))
    if frames < FASTEST * fewest or is_unusual(max(loud, 2 * fewest), fewest, features.period):
        return True
    pause = best_runs(np.where(steady_pauses(levels, features.period), 1, -20)).max()
    return bool(pause * features.period > MOST_SPARE * TICKS_PER_SECOND)


def doubt_in(outcome: core.Outcome) -> int | None:
    """The frame near which even the widest beam has probably lost the true path, if there is one."""
    return (0 if outcome.crowded else outcome.shortfall_frame) if outcome.doubtful else None


def _only(results: list[Result | UnusableUtterance]) -> Result:
    if isinstance(results[0], UnusableUtterance):
        raise results[0]
    return results[0]
