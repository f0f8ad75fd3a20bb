"""On-line adaptation as published: a model that follows a stream, updated after every so many utterances."""

from contextlib import suppress
from typing import ClassVar

import numpy as np

from robustam_cli.adaptation.bias import Bias, gaussian_biases, structural_biases
from robustam_cli.adaptation.method import CannotAdapt
from robustam_cli.adaptation.mllr import mllr
from robustam_cli.adaptation.regression import blocks_of
from robustam_cli.base.arrays import Array
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.residuals import Residuals
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.hmm.transforms import MEANS, Transform
from robustam_cli.online import macros
from robustam_cli.online.segment import Arrays, Attribution

BIAS_OCCUPANCY, MLLR_OCCUPANCY = 60.0, 5000.0
BATCH = 2048  # Gaussians whose matrices are worked on at once


class Tracker:
    """Never adapts. `model` is replaced, never changed, so its identity tells whether an update did anything."""

    name: ClassVar[str] = "none"

    def __init__(self, base: HmmSet) -> None:
        self.base = self.model = base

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

    def __init__(self, base: HmmSet, every: int | None = None) -> None:
        super().__init__(base)
        self.every, self._waiting, self._pending = every or self.EVERY, 0, Statistics.zeros(base)
        tree = Bias().fitted(base).regression_tree
        assert tree
        self._tree = tree

    def next_means(self, statistics: Statistics) -> Array:
        raise NotImplementedError

    def update(self, statistics: Statistics, attribution: Attribution, chosen: HmmSet) -> None:
        self._pending = self._pending + statistics if self._waiting else statistics
        self._waiting += 1
        if self._waiting >= self.every:
            self._waiting = 0
            self.model = self.base.with_gaussians(self.next_means(self._pending), self.base.variances)

    def saved(self) -> Arrays:
        pending = {"occupancy": self._pending.occupancy, "sums": self._pending.sums} if self._waiting else {}
        return {"means": self.model.means, "waiting": np.array(self._waiting), **pending}

    def restore(self, saved: Arrays) -> None:
        self.model = self.base.with_gaussians(saved["means"], self.base.variances)
        self._waiting = int(saved["waiting"])
        if self._waiting:
            self._pending.occupancy, self._pending.sums = saved["occupancy"], saved["sums"]

    def _regression(self, statistics: Statistics) -> Transform:
        """The root has a transform on any data that determines one, or a short chunk would never adapt."""
        least = min(MLLR_OCCUPANCY, self._tree.pool(statistics.occupancy)[0])
        with suppress(CannotAdapt):
            return mllr(self.model, statistics, self._tree, "block", least)
        return Transform.identity(MEANS, self.base)


class OnlineBias(Incremental):
    name = "bias"

    def next_means(self, statistics: Statistics) -> Array:
        residuals = Residuals.of(self.model, statistics)
        return self.model.means + gaussian_biases(residuals, self._tree, BIAS_OCCUPANCY)


class OnlineMllr(Incremental):
    name = "mllr"
    EVERY = 16

    def next_means(self, statistics: Statistics) -> Array:
        return self._regression(statistics).of_rows(self.model.means)


class Macros(Incremental):
    """Eq. 9. The posterior is the means, and r [gaussians]."""

    name = "macros"

    def __init__(self, base: HmmSet, every: int | None = None) -> None:
        super().__init__(base, every)
        self.r = np.full(base.gaussians, macros.FIRST_PRECISION)

    def next_means(self, statistics: Statistics) -> Array:
        seen = statistics.occupancy, statistics.sums
        biases = structural_biases(Residuals.of(self.model, statistics), self._tree, macros.BIAS_PRIOR)
        biases -= macros.RETURN * (self.model.means - self.base.means)  # or errors add up without end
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

    def __init__(self, base: HmmSet, every: int | None = None) -> None:
        super().__init__(base, every)
        self._blocks = [block for blocks in blocks_of(base, "block") for block in blocks]
        spreads = base.variances / macros.FIRST_PRECISION
        self.q = [spreads[:, block, None] * np.eye(len(block)) for block in self._blocks]

    def next_means(self, statistics: Statistics) -> Array:
        transform, means = self._regression(statistics), self.model.means.astype(float)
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
