"""Searches that follow a transcript: forward-backward, and Viterbi alignment."""

from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.kernels import core
from robustam_cli.search.graphs import Graph, Graphs

NO_PATH = 10**9  # the kernel's fewest frames for a graph that cannot be crossed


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


class Aligner:
    """Follows each utterance's graph. The scorer may be of any model with these HMMs, such as an adapted one."""

    def __init__(self, model: HmmSet, graphs: Graphs, beam: Beam = DEFAULT_BEAM) -> None:
        self._topology, self._graphs = model.topology, graphs
        self._beams, self._least_posterior, self._memory = beam.widths(), beam.least_posterior, beam.memory

    def posteriors(
        self, scorer: Scorer, utterance: Utterance, features: Features, viterbi: bool = False
    ) -> core.Posteriors:
        arguments = self._arguments(scorer, self._graphs(utterance), features)
        result = core.forward_backward(*arguments, viterbi, self._least_posterior)
        self._check(result, features)
        return result

    def align(self, scorer: Scorer, utterance: Utterance, features: Features) -> Alignment:
        graph = self._graphs(utterance)
        path = core.best_path(*self._arguments(scorer, graph, features))
        self._check(path, features)
        return Alignment(graph, path.visits(), path.scores(), path.log_likelihood)

    def _arguments(
        self, scorer: Scorer, graph: Graph, features: Features
    ) -> tuple[core.Mixtures, core.Topology, Array, Array, Array, Array, int]:
        frames, beams = scorer.observe(features.frames), self._beams
        return scorer.mixtures, self._topology, graph.links, graph.log_probs, frames, beams, self._memory

    def _check(self, outcome: core.Outcome, features: Features) -> None:
        frames = len(features.frames)
        if outcome.found and frames:
            return
        if outcome.fewest_frames >= NO_PATH:
            raise UnusableUtterance("one of its models has no path from entry to exit; check the transitions")
        if outcome.fewest_frames > frames or not frames:
            raise UnusableUtterance(
                f"it is too short for its transcript, with {frames} frames where at least "
                f"{max(outcome.fewest_frames, 1)} are needed; check that the two belong together"
            )
        within = f" within a beam of {self._beams[-1]:g}" if self._beams[-1] else ""
        raise UnusableUtterance(
            f"no path through its transcript fits{within}; check that the two belong together"
        )
