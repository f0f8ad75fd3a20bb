"""Structural MAP linear regression: MLLR at every node, with the parent's transform as its prior."""

from dataclasses import dataclass

from robustam_cli.adaptation.mllr import mean_equations, solve_rows
from robustam_cli.adaptation.regression import Linear, Shape, structural_map
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.hmm.transforms import MEANS, Transform

FEWEST_FRAMES = 5.0  # A node with fewer would all but repeat its parent.


@dataclass(frozen=True, eq=False)
class Smaplr(Linear):
    name = "smaplr"

    matrix: Shape = "block"
    tau: float = 1000.0

    def estimate(self, model: HmmSet, statistics: Statistics) -> Transform:
        tree = self.regression_tree
        assert tree
        enough = tree.pool(statistics.occupancy) >= FEWEST_FRAMES
        parts = mean_equations(model, statistics, tree, self.matrix)
        return structural_map(MEANS, model, tree, enough, parts, solve_rows, self.tau)
