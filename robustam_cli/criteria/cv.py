"""Cross-validation: a split must raise the likelihood of speakers that it was not estimated from."""

import math
from dataclasses import dataclass, replace

from robustam_cli.base.arrays import Array
from robustam_cli.criteria.criterion import Criterion
from robustam_cli.hmm.moments import Gaussian, Moments

FALSE_SPLIT_ODDS = 100


@dataclass(frozen=True)
class CrossValidation(Criterion):
    name = "cv"
    needs_folds = True

    tau: float = 100.0

    @property
    def prior_frames(self) -> float:
        return self.tau

    def score(self, node: Moments, prior: Gaussian, floor: Array) -> Array:
        return node.log_likelihood(self.hand_down(node, prior, floor)).sum(axis=-1)

    def cost(self, root: Moments, choices: int) -> float:
        """Chance alone gives a held-out gain of c about once in e^c tries, and the best of many is taken."""
        return math.log(FALSE_SPLIT_ODDS * choices)

    def hand_down(self, node: Moments, prior: Gaussian, floor: Array) -> Gaussian:
        """For each fold, the estimate from all the others."""
        others = Moments(node.values.sum(axis=-2, keepdims=True) - node.values)
        return others.posterior(prior, self.tau, floor)

    def hand_down_from_root(self, root: Moments, prior: Gaussian, floor: Array) -> Gaussian:
        """A phone may lie far from the global mean. At full weight, that would inflate every child's variance."""
        return replace(self, tau=min(self.tau, 1.0)).hand_down(root, prior, floor)
