"""What each source of training data is worth, and what each gave to an interpolated model."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from robustam_cli.base.arrays import Array, ratio
from robustam_cli.base.errors import InputError, nearest
from robustam_cli.hmm.context import Context
from robustam_cli.hmm.hmmset import HmmSet


@dataclass(frozen=True, eq=False)
class Weights:
    """Each set is [sources] and sums to 1. A phone with no set of its own has the overall one."""

    overall: Array
    phones: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def equal(cls, sources: int) -> "Weights":
        return cls(np.full(sources, 1 / sources))

    def of_states(self, model: HmmSet) -> Array:
        """[states, sources]."""
        if not self.phones:
            return np.tile(self.overall, (model.states, 1))
        known = {Context.parse(name).phone for name in model.logical}
        if foreign := sorted(self.phones.keys() - known):
            raise InputError(
                f'there are weights for the phone "{foreign[0]}", which the model lacks.'
                f"{nearest(foreign[0], known)} Correct or remove its line."
            )
        return np.array([self.phones.get(phone, self.overall) for phone in state_phones(model)])


@dataclass(frozen=True, eq=False)
class Interpolated:
    """A model whose Gaussians came from several sources."""

    hmms: HmmSet
    shares: Array  # [components, sources]: a Gaussian's weight in each source's own mixture
    overall: Array  # [sources]: the weights that it was made with

    def source(self, index: int) -> HmmSet:
        """One source's densities."""
        return replace(self.hmms, weights=self.shares[:, index])

    def reweighted(self, weights: Array) -> HmmSet:
        """The model under other weights. A mixture to which they leave nothing stays as it is."""
        mixtures, parts = self.hmms.component_mixtures, self.shares @ weights
        totals = np.bincount(mixtures, parts)[mixtures]
        return replace(self.hmms, weights=np.where(totals > 0, ratio(parts, totals), self.hmms.weights))


def state_phones(model: HmmSet) -> list[str]:
    """The phone of each state. One that phones share, as sil and sp do, goes to the first in the alphabet."""
    phones = [""] * model.states
    named = ((Context.parse(name).phone, hmm) for hmm, name in enumerate(model.hmm_names))
    for phone, hmm in sorted(named, reverse=True):
        for state in model.hmm_states[hmm]:
            phones[state] = phone
    return phones
