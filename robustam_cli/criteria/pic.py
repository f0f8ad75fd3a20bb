"""The predictive information criterion (Chien and Furui)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.criteria.criterion import Criterion
from robustam_cli.hmm.hmmset import HmmSet, pause_states
from robustam_cli.hmm.moments import Gaussian, Moments

MOST_TREE_WEIGHT = 0.2

log_gamma = np.vectorize(math.lgamma, otypes=[float])  # scipy.special takes longer to import than this to run


def log_evidence(data: Moments, prior: Gaussian, tau: Array | float, floor: Array | float = 0.0) -> Array:
    """log ∫ p(data | μ, σ²) p(μ, σ²) under a normal-gamma prior that is worth `tau` frames (Eqs. 5 and 7)."""
    n, a = data.count, tau + data.count
    posterior = data.posterior(prior, tau, floor)
    each = log_gamma(a / 2) - log_gamma(tau / 2) + np.log(tau / a) / 2 - n / 2 * np.log(np.pi)
    before = tau / 2 * np.log(np.asarray(tau)[..., None] * prior.variance).sum(axis=-1)
    after = a / 2 * np.log(a[..., None] * posterior.variance).sum(axis=-1)
    return data.dims * each + before - after


def independent_share(model: HmmSet, occupancy: Array) -> float:
    """Visits to speech states per frame spent in them. The frames of one visit are too alike to count apart."""
    leaving = np.zeros(model.states)
    for hmm, states in enumerate(model.hmm_states):
        leaving[list(states)] = 1 - np.diag(model.transitions_of(hmm))[1:-1]
    speech = ~pause_states(model)
    frames = occupancy @ speech
    return float(max(occupancy @ (speech * leaving) / frames, 0.01)) if frames > 0 else 1.0


@dataclass(frozen=True)
class PredictiveInformation(Criterion):
    name = "pic"

    tau: float = 5.0
    data_weight: float | None = None  # by default, the `independent_share` of the frames

    def fitted(self, model: HmmSet, occupancy: Array) -> Criterion:
        return self if self.data_weight else replace(self, data_weight=independent_share(model, occupancy))

    def fitted_for_trees(self, model: HmmSet, occupancy: Array) -> Criterion:
        """A context comes from few words and speakers, so its visits are alike too. Fast speech is no more evidence."""
        weight = self.data_weight or min(independent_share(model, occupancy), MOST_TREE_WEIGHT)
        return replace(self, data_weight=weight)

    @property
    def frame_weight(self) -> float:
        return self.data_weight or 1.0

    @property
    def prior_frames(self) -> float:
        return self.tau / self.frame_weight

    def score(self, node: Moments, prior: Gaussian, floor: Array) -> Array:
        return log_evidence(node * self.frame_weight, prior, self.tau, floor).sum(axis=-1)

    def cost(self, root: Moments, choices: int) -> float:
        """The prior odds against one split in particular, when splitting is as likely as not."""
        return math.log(choices)
