"""MAP adaptation, as HERest -u p."""

from dataclasses import dataclass, replace

import numpy as np

from robustam_cli.adaptation.method import Method
from robustam_cli.base.arrays import ratio
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import gaussian_moments, variance_floor
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.training.update import probabilities


@dataclass(frozen=True, eq=False)
class Map(Method):
    name = "map"
    memorises = True

    tau: float = 10.0

    def estimate(self, model: HmmSet, statistics: Statistics) -> HmmSet:
        return map_estimate(model, statistics, self.tau)


def map_estimate(model: HmmSet, statistics: Statistics, tau: float, flags: str = "m") -> HmmSet:
    """Means (m), variances (v) and weights (w), as HERest -u p gives them. With τ = 0 that is re-estimation.

    μ ← (τμ + Σγx) / (τ + Γ), σ² ← (τσ² + Σγ(x − μ)²) / (τ + Γ), and a weight c has τDc − 1 prior counts.
    """
    means, variances, weights = model.means, model.variances, model.weights
    occupancy = statistics.occupancy[:, None]
    if "m" in flags:
        means = means + ratio(statistics.sums - occupancy * means, tau + occupancy)
    if "v" in flags:
        change = ratio(gaussian_moments(statistics).scatter(means) - occupancy * variances, tau + occupancy)
        variances = np.maximum(variances + change, np.minimum(variance_floor(model), variances))
    if "w" in flags:
        mixtures, counts = model.component_mixtures, statistics.component_counts
        priors = np.maximum(tau * np.array(model.stream_widths)[mixtures % model.streams] * weights - 1, 0)
        seen = np.bincount(mixtures, counts)[mixtures] > 0
        weights = probabilities((priors + counts) * seen, weights, mixtures)
    return replace(model, weights=weights).with_gaussians(means, variances)
