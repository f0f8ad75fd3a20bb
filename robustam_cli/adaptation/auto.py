"""SMAPLR, and then SMAP of what it leaves: safe with one utterance, and free to use a hundred."""

from dataclasses import dataclass, replace
from typing import Self

from robustam_cli.adaptation.regression import Shape
from robustam_cli.adaptation.smap import Smap
from robustam_cli.adaptation.smaplr import Smaplr
from robustam_cli.hmm.gaussian_tree import GaussianTree
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.hmm.statistics import Statistics


@dataclass(frozen=True, eq=False)
class Auto(Smap):
    name = "auto"
    normalised = True

    tau: float = 10.0
    growth: float = 4.0
    linear_tau: float = Smaplr.tau
    classes: int = Smaplr.classes
    regression_tree: GaussianTree | None = None
    matrix: Shape = Smaplr.matrix

    @property
    def linear(self) -> Smaplr:
        return Smaplr(
            tau=self.linear_tau,
            classes=self.classes,
            regression_tree=self.regression_tree,
            matrix=self.matrix,
        )

    def fitted(self, model: HmmSet) -> Self:
        return replace(super().fitted(model), regression_tree=self.linear.fitted(model).regression_tree)

    def estimate(self, model: HmmSet, statistics: Statistics) -> HmmSet:
        return super().estimate(self.moved(model, statistics), statistics)

    def moved(self, model: HmmSet, statistics: Statistics) -> HmmSet:
        """By the linear transform alone."""
        return Scorer(model).then(self.linear.estimate(model, statistics)).model
