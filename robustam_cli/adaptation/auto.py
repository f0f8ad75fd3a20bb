"""SMAPLR, and then SMAP of what it leaves: safe with one utterance, and free to use a hundred."""

from dataclasses import dataclass, field, replace
from typing import Self

from robustam_cli.adaptation.method import Method
from robustam_cli.adaptation.smap import Smap
from robustam_cli.adaptation.smaplr import Smaplr
from robustam_cli.model.hmmset import HmmSet
from robustam_cli.model.statistics import Statistics
from robustam_cli.model.transforms import transformed


@dataclass(frozen=True, eq=False)
class Auto(Method):
    name = "auto"

    linear: Smaplr = field(default_factory=Smaplr)
    shifts: Smap = field(default_factory=Smap)

    def fitted(self, model: HmmSet) -> Self:
        return replace(self, linear=self.linear.fitted(model), shifts=self.shifts.fitted(model))

    def estimate(self, model: HmmSet, statistics: Statistics) -> HmmSet:
        moved = transformed(model, [self.linear.estimate(model, statistics)]).model
        return self.shifts.estimate(moved, statistics)
