"""Maximum likelihood with a threshold, as in HHEd's TB and RO."""

from dataclasses import dataclass

from robustam_cli.criteria.criterion import Criterion
from robustam_cli.hmm.moments import Moments


@dataclass(frozen=True)
class MaximumLikelihood(Criterion):
    name = "ml"
    merges_leaves = True

    threshold: float = 350.0
    min_occupancy: float = 100.0

    def cost(self, root: Moments, choices: int) -> float:
        return self.threshold
