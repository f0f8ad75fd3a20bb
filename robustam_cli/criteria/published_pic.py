"""The predictive information criterion with none of our departures (Chien and Furui, Eqs. 8-13)."""

from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.criteria.criterion import Criterion
from robustam_cli.criteria.pic import log_evidence, log_gamma
from robustam_cli.hmm.moments import Gaussian, Moments


class Hyperparameters(NamedTuple):
    """What a node hands down. Each has the shape [..., folds] or [..., folds, dims]."""

    mean: Array
    variance: Array
    tau: Array  # frames
    leaving: Array  # the chance of leaving the state: the Dirichlet's η is τ (leaving, 1 − leaving)
    unsplit: Array  # the node's own PIC, under the prior that it was handed


def dirichlet_evidence(counts: Array, eta: Array) -> Array:
    """The sum of Eq. 9 or 10 over a sequence with these counts [..., outcomes], as η learns from each."""
    totals = eta.sum(axis=-1)
    each = log_gamma(eta + counts) - log_gamma(eta)
    return each.sum(axis=-1) + log_gamma(totals) - log_gamma(totals + counts.sum(axis=-1))


@dataclass(frozen=True)
class PublishedPic(Criterion):
    """In a tree, a node's moments have one more dimension, whose sum counts the times that its states were left.

    An HMM has one entry, so Eq. 8 adds log 1. A leaf has one Gaussian, so Eq. 10 counts only in a mixture.
    """

    name = "pic"
    scores_transitions = True

    tau: float = 5.0  # of the root's prior
    prior_weight: float = 1e-4  # the weighting factor of §4.2, on all that a node hands down
    min_occupancy: float = 0.0

    @property
    def prior_frames(self) -> float:
        return self.tau

    def frames_of(self, prior: Gaussian) -> float:
        return float(self._hyperparameters(prior).tau.mean())

    def cost(self, root: Moments, choices: int) -> float:
        return 0.0

    def score(self, node: Moments, prior: Gaussian, floor: Array) -> Array:
        return _information(node, self._hyperparameters(prior), floor).sum(axis=-1)

    def gain(self, node: Moments, yes: Moments, no: Moments, prior: Gaussian, floor: Array) -> Array:
        """A mixture's pair of Gaussians is a part of its state, and so has the state's prior whether split or not."""
        in_tree = node.dims > len(floor)
        unsplit = (
            self._hyperparameters(prior).unsplit.sum(axis=-1) if in_tree else self.score(node, prior, floor)
        )
        return self.score(yes, prior, floor) + self.score(no, prior, floor) - unsplit

    def hand_down(self, node: Moments, prior: Gaussian, floor: Array) -> Gaussian:
        """Eq. 13: the posterior, whose weight is τ + n."""
        own, (frames, left) = self._hyperparameters(prior), _parts(node, len(floor))
        total = own.tau + frames.count
        leaving = own.leaving if left is None else (own.tau * own.leaving + left) / total
        posterior = frames.posterior(Gaussian(own.mean, own.variance), own.tau, floor)
        handed = Hyperparameters(
            *posterior,
            self.prior_weight * total,
            np.broadcast_to(leaving, total.shape),
            _information(node, own, floor),
        )
        return cast(Gaussian, handed)

    def log_weights(self, counts: Array) -> Array:
        return dirichlet_evidence(counts, np.ones(2))

    def _hyperparameters(self, prior: Gaussian) -> Hyperparameters:
        """A root is given only the Gaussian of all the data."""
        if isinstance(prior, Hyperparameters):
            return prior
        ones = np.ones(prior.mean.shape[:-1])
        return Hyperparameters(*prior, self.tau * ones, ones / 2, 0 * ones)


def _information(node: Moments, prior: Hyperparameters, floor: Array) -> Array:
    """Eq. 12."""
    frames, left = _parts(node, len(floor))
    information = log_evidence(frames, Gaussian(prior.mean, prior.variance), prior.tau, floor)
    if left is None:
        return information
    eta = prior.tau[..., None] * np.stack([prior.leaving, 1 - prior.leaving], axis=-1)
    return information + dirichlet_evidence(
        np.stack([left, frames.count - left], axis=-1).clip(0), eta.clip(1e-12)
    )


def _parts(node: Moments, dims: int) -> tuple[Moments, Array | None]:
    if node.dims == dims:
        return node, None
    return Moments.of(node.count, node.sums[..., :dims], node.squares[..., :dims]), node.sums[..., dims]
