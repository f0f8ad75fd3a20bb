"""The paper's trackers: a model that follows a stream, updated after every so many utterances."""

from typing import ClassVar

import numpy as np

from robustam_cli.adaptation.regression import blocks_of
from robustam_cli.base.arrays import Array
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.residuals import Residuals
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.online import macros
from robustam_cli.online.predictors import Predictor
from robustam_cli.online.segment import Arrays, Attribution

BATCH = 2048  # Gaussians whose matrices are worked on at once


class Tracker:
    """Never adapts. `model` is replaced, never changed, so its identity tells whether an update did anything."""

    name: ClassVar[str] = "none"

    def __init__(self, base: HmmSet) -> None:
        self.base = self.model = base
        self.waiting = 0  # utterances that have been heard since the last update

    def candidates(self, guess: Attribution) -> list[tuple[HmmSet, float]]:
        """Models for an utterance's first decoding, each with a head start in nats a frame. The best is `chosen`."""
        return [(self.model, 0.0)]

    def update(self, statistics: Statistics, attribution: Attribution, chosen: HmmSet) -> None:
        pass

    def saved(self) -> Arrays:
        return {}

    def restore(self, saved: Arrays) -> None:
        pass


class Incremental(Tracker):
    """Moves the means from where the last update left them."""

    EVERY: ClassVar[int] = 1

    def __init__(self, base: HmmSet, every: int | None = None, predictor: Predictor | None = None) -> None:
        super().__init__(base)
        self.every, self._pending = every or self.EVERY, Statistics.zeros(base)
        self.predictor = predictor or Predictor(base)
        self.restart()

    def restart(self) -> None:
        self.model, self.waiting = self.base, 0

    def next_means(self, statistics: Statistics) -> Array:
        raise NotImplementedError

    def candidates(self, guess: Attribution) -> list[tuple[HmmSet, float]]:
        """What was learnt is given up as soon as the unadapted model explains an utterance better."""
        rivals = [(self.base, 0.0)] if self.predictor.may_restart and self.model is not self.base else []
        return [(self.model, 0.0), *rivals]

    def update(self, statistics: Statistics, attribution: Attribution, chosen: HmmSet) -> None:
        if chosen is not self.model:
            self.restart()
        self._pending = self._pending + statistics if self.waiting else statistics
        self.waiting += 1
        if self.waiting >= self.every:
            self.waiting = 0
            self.model = self.base.with_gaussians(self.next_means(self._pending), self.base.variances)

    def saved(self) -> Arrays:
        pending = {"occupancy": self._pending.occupancy, "sums": self._pending.sums} if self.waiting else {}
        return {"means": self.model.means, "waiting": np.array(self.waiting), **pending}

    def restore(self, saved: Arrays) -> None:
        self.model = self.base.with_gaussians(saved["means"], self.base.variances)
        self.waiting = int(saved["waiting"])
        if self.waiting:
            self._pending.occupancy, self._pending.sums = saved["occupancy"], saved["sums"]


class OnlineBias(Incremental):
    name = "bias"

    def next_means(self, statistics: Statistics) -> Array:
        return self.model.means + self.predictor.biases(Residuals.of(self.model, statistics))


class OnlineMllr(Incremental):
    name = "mllr"
    EVERY = 16

    def next_means(self, statistics: Statistics) -> Array:
        return self.predictor.regression(self.model, statistics).of_rows(self.model.means)


class Macros(Incremental):
    """Eq. 9. The posterior is the means, and r [gaussians]."""

    name = "macros"

    def restart(self) -> None:
        super().restart()
        self.r = np.full(self.base.gaussians, macros.FIRST_PRECISION)

    def next_means(self, statistics: Statistics) -> Array:
        seen = statistics.occupancy, statistics.sums
        biases = self.predictor.biases(Residuals.of(self.model, statistics))
        means, self.r = macros.fast_update(self.model.means, self.r, biases, *seen, macros.SYSTEM_PRECISION)
        return means

    def saved(self) -> Arrays:
        return super().saved() | {"r": self.r}

    def restore(self, saved: Arrays) -> None:
        super().restore(saved)
        self.r = saved["r"]


class FullMacros(Incremental):
    """Eq. 5. A is block-diagonal, so Q is too, and each block is a filter of its own."""

    name = "macros-full"
    EVERY = 10

    def restart(self) -> None:
        super().restart()
        self._blocks = [block for blocks in blocks_of(self.base, self.predictor.matrix) for block in blocks]
        spreads = self.base.variances / macros.FIRST_PRECISION
        self.q = [spreads[:, block, None] * np.eye(len(block)) for block in self._blocks]

    def next_means(self, statistics: Statistics) -> Array:
        transform, means = self.predictor.regression(self.model, statistics), self.model.means.astype(float)
        for block, q in zip(self._blocks, self.q, strict=True):
            a, b = transform.matrices[:, block[:, None], block], transform.matrices[:, block, -1]
            for start in range(0, len(means), BATCH):
                rows = slice(start, start + BATCH)
                own, variances = transform.assignment[rows], self.base.variances[rows, block]
                occupancy = statistics.occupancy[rows] * self.base.gaussian_masks[rows, block[0]]
                noise = variances / macros.SYSTEM_PRECISION
                means[rows, block], q[rows] = macros.kalman_update(
                    means[rows, block],
                    q[rows],
                    a[own],
                    b[own],
                    noise,
                    variances,
                    occupancy,
                    statistics.sums[rows, block],
                )
        return means

    def saved(self) -> Arrays:
        return super().saved() | {f"q{index}": q for index, q in enumerate(self.q)}

    def restore(self, saved: Arrays) -> None:
        super().restore(saved)
        self.q = [saved[f"q{index}"] for index in range(len(self.q))]
