"""On-line `auto`: each turn starts from what like voices have taught, and learns a linear transform of its own."""

from dataclasses import replace

import numpy as np

from robustam_cli.adaptation.auto import Auto
from robustam_cli.base.arrays import Array
from robustam_cli.hmm.gaussian_tree import GaussianTree
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.online.segment import Arrays, Attribution
from robustam_cli.online.trackers import Tracker

METHOD = Auto(tau=120.0, growth=3.0, linear_tau=500.0)  # Hypotheses are less sure than transcripts.
KINSHIP = 1.5  # nats a frame; a voice this much further than the nearest weighs 1/e
MISMATCH = 1.0  # nats a frame that other voices must gain over the unadapted model to be borrowed from
LONG_TURN = 6000.0  # frames, after which a turn's statistics are folded into its start


class SpeakerTracker(Tracker):
    """Only the linear transform hears the utterance that it will decode: SMAP would learn the errors by heart.

    Moments are [gaussians, 1 + 2 dims]: Σγ, Σγx and Σγx².
    """

    name = "auto"

    def __init__(self, base: HmmSet, tree: GaussianTree | None = None) -> None:
        super().__init__(base)
        self._method = replace(METHOD, tree=tree).fitted(base)
        self._voices: dict[int, Array] = {}  # the moments of each
        self._start = base
        self._turn: Array = np.zeros((base.gaussians, 1 + 2 * base.dims))

    def candidates(self, guess: Attribution) -> list[tuple[HmmSet, float]]:
        """The unadapted model stands for a voice that it suits already, or that is like none of those remembered."""
        return [(self.base, MISMATCH), (self._borrowed(guess), 0.0)] if guess.change else [(self.model, 0.0)]

    def update(self, statistics: Statistics, attribution: Attribution, chosen: HmmSet) -> None:
        moments = np.column_stack([statistics.occupancy, statistics.sums, statistics.squares])
        if attribution.change:
            self._voices = {voice: self._voices[voice] for voice in attribution.distances}
            if chosen is not self.model:
                self._start = chosen
            elif self._start is not self.base:
                # An unforeseen change is a small one, so a match stays a match.
                self._start = self._borrowed(attribution)
            known = self._voices.get(attribution.voice, np.zeros(moments.shape)).astype(float)
            self._turn = known / max(1, 2 * known[:, 0].sum() / LONG_TURN)
        elif self._turn[:, 0].sum() > LONG_TURN:
            self._start = self._adapted(self._start, self._turn)
            self._turn = np.zeros(moments.shape)
        self._voices[attribution.voice] = (self._voices.get(attribution.voice, 0) + moments).astype(
            np.float32
        )
        self._turn = self._turn + moments
        self.model = self._method.moved(self._start, self._statistics(self._turn))

    def saved(self) -> Arrays:
        return {
            "means": self.model.means,
            "variances": self.model.variances,
            **({} if self._start is self.base else {"start": self._start.means}),
            "turn": self._turn,
            **{f"voice{voice}": moments for voice, moments in self._voices.items()},
        }

    def restore(self, saved: Arrays) -> None:
        self.model = self.base.with_gaussians(saved["means"], saved["variances"])
        if "start" in saved:
            self._start = self.base.with_gaussians(saved["start"], saved["variances"])
        self._turn = saved["turn"]
        self._voices = {
            int(key.removeprefix("voice")): saved[key] for key in saved if key.startswith("voice")
        }

    def _borrowed(self, attribution: Attribution) -> HmmSet:
        """The base model, adapted on the remembered voices by their likeness to this one."""
        nearest, pooled = min(attribution.distances.values()), np.zeros(self._turn.shape)
        for voice, distance in attribution.distances.items():
            pooled += np.exp((nearest - distance) / KINSHIP) * self._voices[voice]
        return self._adapted(self.base, pooled)

    def _adapted(self, model: HmmSet, moments: Array) -> HmmSet:
        return self._method.estimate(model, self._statistics(moments))

    def _statistics(self, moments: Array) -> Statistics:
        statistics = Statistics.zeros(self.base)
        statistics.occupancy = moments[:, 0]
        statistics.sums, statistics.squares = np.split(moments[:, 1:], 2, axis=1)
        return statistics
