"""MAP adaptation of means, as HERest -u pm."""

from dataclasses import dataclass

from robustam_cli.adaptation.method import Method
from robustam_cli.model.arrays import ratio
from robustam_cli.model.hmmset import HmmSet
from robustam_cli.model.statistics import Statistics


@dataclass(frozen=True, eq=False)
class Map(Method):
    name = "map"

    tau: float = 10.0

    def estimate(self, model: HmmSet, statistics: Statistics) -> HmmSet:
        """μ ← (τμ + Σγx) / (τ + Γ). With τ = 0 that is plain re-estimation."""
        occupancy = statistics.occupancy[:, None]
        shift = ratio(statistics.sums - occupancy * model.means, self.tau + occupancy)
        return model.with_gaussians(model.means + shift, model.variances)
