"""The accumulator with which candidate features are compared."""

from dataclasses import dataclass, field

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.corpus.tally import Tally
from robustam_cli.hmm.hmmset import HmmSet, pause_states
from robustam_cli.hmm.statistics import Posteriors
from robustam_cli.passes.scatter import Scatter, ScatterShape


@dataclass(frozen=True, eq=False)
class Candidates:
    """Each row of `columns` picks one candidate out of the frames."""

    columns: Array

    def zeros(self, model: HmmSet) -> "PhoneMeans":
        phones = np.zeros(model.states, int)
        for hmm, states in enumerate(model.hmm_states):
            phones[list(states)] = hmm
        scatter = ScatterShape(self.columns.size, len(self.columns)).zeros(model)
        return PhoneMeans(self.columns, np.where(pause_states(model), -1, phones), scatter)


@dataclass(eq=False)
class PhoneMeans:
    """The scatter of each candidate, and the mean frame of each phone that was spoken. It needs a Viterbi pass."""

    columns: Array
    phone_of_state: Array  # -1 for a pause
    scatter: Scatter
    phones: list[Array] = field(default_factory=list)  # for each utterance
    means: list[Array] = field(default_factory=list)  # likewise, [phones, dims]

    @property
    def tally(self) -> Tally:
        return self.scatter.tally

    def add(self, frames: Array, posteriors: Posteriors) -> None:
        self.scatter.add(frames[:, self.columns.ravel()], posteriors)
        found, phones = posteriors.weights, np.full(len(frames), -1)
        states = posteriors.parent.model.component_states[found.components()]
        phones[found.frames()] = self.phone_of_state[states]
        starts = np.flatnonzero(np.diff(phones, prepend=-2))
        lengths = np.diff(starts, append=len(frames)).astype(np.float32)
        spoken = phones[starts] >= 0
        self.phones.append(phones[starts][spoken])
        self.means.append((np.add.reduceat(frames, starts) / lengths[:, None])[spoken])

    def merge(self, other: "PhoneMeans") -> None:
        self.scatter.merge(other.scatter)
        self.phones += other.phones
        self.means += other.means
