"""How the means will move, judged from a chunk of the stream: by biases b, or by a regression (A, b)."""

from contextlib import suppress
from typing import ClassVar

import numpy as np

from robustam_cli.adaptation.bias import Bias, gaussian_biases, structural_biases
from robustam_cli.adaptation.method import CannotAdapt
from robustam_cli.adaptation.mllr import mllr
from robustam_cli.adaptation.smaplr import Smaplr
from robustam_cli.base.arrays import Array
from robustam_cli.hmm.gaussian_tree import GaussianTree, silence_gaussians
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.residuals import Residuals
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.hmm.transforms import MEANS, Transform

BIAS_PRIOR, REGRESSION_PRIOR = 300.0, 1000.0  # frames that a node's parent is worth
SILENCE_PRIOR = 20.0  # Silence must follow a new noise before speech does, or the noise is learnt as words.
BIAS_OCCUPANCY, MLLR_OCCUPANCY = 60.0, 5000.0  # the paper's


class Predictor:
    """MAP estimates down a tree. Those of a few utterances by maximum likelihood are mostly noise, which adds up."""

    matrix: ClassVar[str] = "block"
    may_restart: ClassVar[bool] = True

    def __init__(self, base: HmmSet, tree: GaussianTree | None = None) -> None:
        tree = Bias(regression_tree=tree).fitted(base).regression_tree
        assert tree
        self.tree, self._silence = tree, silence_gaussians(base)[:, None]

    def biases(self, residuals: Residuals) -> Array:
        """[gaussians, dims]."""
        silence, speech = (structural_biases(residuals, self.tree, t) for t in (SILENCE_PRIOR, BIAS_PRIOR))
        return np.where(self._silence, silence, speech)

    def regression(self, model: HmmSet, statistics: Statistics) -> Transform:
        method = Smaplr(regression_tree=self.tree, matrix=self.matrix, tau=REGRESSION_PRIOR)
        return method.estimate(model, statistics)


class PublishedPredictor(Predictor):
    """Watanabe and Nakamura, §4.1: the ML estimate of the lowest node that has the data, silence or not."""

    matrix = "full"
    may_restart = False

    def __init__(self, base: HmmSet, tree: GaussianTree | None = None) -> None:
        super().__init__(base, tree)
        self.tree = self.tree.joined()

    def biases(self, residuals: Residuals) -> Array:
        return gaussian_biases(residuals, self.tree, BIAS_OCCUPANCY)

    def regression(self, model: HmmSet, statistics: Statistics) -> Transform:
        """The root needs no 5,000 frames, since the paper adapts on two utterances."""
        least = min(MLLR_OCCUPANCY, self.tree.pool(statistics.occupancy)[0])
        with suppress(CannotAdapt):
            return mllr(model, statistics, self.tree, self.matrix, least)
        return Transform.identity(MEANS, model)
