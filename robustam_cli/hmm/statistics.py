"""Sufficient statistics, on the indices of the model that they were gathered with."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, sum_by
from robustam_cli.corpus.tally import Tally
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.kernels import core

ARRAYS = ("occupancy", "sums", "squares", "component_counts", "transition_counts", "examples")


class Posteriors(NamedTuple):
    """The weight of each component in each frame of an utterance, and its counts of transitions."""

    weights: core.Posteriors
    parent: Scorer  # The frames that go with them are as this observes them.

    @property
    def log_likelihood(self) -> float:
        return self.weights.log_likelihood


@dataclass(eq=False)
class Statistics:
    """Statistics add. Sums are raw, not centred, and mean nothing outside a Gaussian's stream."""

    occupancy: Array  # [gaussians] Σγ
    sums: Array  # [gaussians, dims] Σγx
    squares: Array  # [gaussians, dims] Σγx²
    component_counts: Array  # [components]
    transition_counts: Array  # every matrix flattened, at `HmmSet.transition_offsets`
    examples: Array  # [physical HMMs] the expected number of times that each was entered
    tally: Tally = field(default_factory=Tally)

    @classmethod
    def zeros(cls, model: HmmSet) -> "Statistics":
        return cls(
            occupancy=np.zeros(model.gaussians),
            sums=np.zeros(model.means.shape),
            squares=np.zeros(model.means.shape),
            component_counts=np.zeros(len(model.weights)),
            transition_counts=np.zeros(model.transition_offsets[-1]),
            examples=np.zeros(len(model.hmm_names)),
        )

    @property
    def log_likelihood(self) -> float:
        return self.tally.log_likelihood

    def state_occupancy(self, model: HmmSet) -> Array:
        return sum_by(model.component_states, self.component_counts, model.states) / model.streams

    def transition_matrix(self, model: HmmSet, index: int) -> Array:
        """A view of the counts for `model.transitions[index]`."""
        start, end = model.transition_offsets[index : index + 2]
        return self.transition_counts[start:end].reshape(model.transitions[index].shape)

    def scaled(self, factor: float) -> "Statistics":
        """The statistics of `factor` times the data. The tally and the examples still count what was read."""
        arrays = {name: getattr(self, name) * (1 if name == "examples" else factor) for name in ARRAYS}
        return Statistics(**arrays, tally=self.tally + Tally())

    def __add__(self, other: "Statistics") -> "Statistics":
        arrays = {name: getattr(self, name) + getattr(other, name) for name in ARRAYS}
        return Statistics(**arrays, tally=self.tally + other.tally)

    def add(self, frames: Array, posteriors: Posteriors) -> None:
        weights, parent = posteriors
        self.in_core(parent.model).add((weights, frames, parent.columns if parent.transform else None))
        self.tally.count(len(frames), posteriors.log_likelihood)

    def in_core(self, model: HmmSet, threads: int = 1) -> core.Sums:
        """What adds posteriors to these arrays; so many threads may share it."""
        arrays = {name: getattr(self, name) for name in ARRAYS}
        return core.Sums(model.component_gaussians, **arrays, threads=threads)

    def merge(self, other: "Statistics") -> None:
        """Add in place, which needs no third set of arrays."""
        for name in ARRAYS:
            getattr(self, name)[...] += getattr(other, name)
        self.tally += other.tally


def total(parts: Sequence[Statistics]) -> Statistics:
    return sum(parts[1:], parts[0])
