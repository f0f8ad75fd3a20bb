"""The posterior-based Bayesian criterion (Watanabe and Nakamura, §5)."""

import numpy as np

from robustam_cli.adaptation.bias import gaussian_biases
from robustam_cli.base.arrays import Array
from robustam_cli.hmm.gaussian_tree import GaussianTree
from robustam_cli.hmm.residuals import Residuals

PRECISION = 5.0  # r̄


def free_energy(residuals: Residuals, r: float | Array) -> float:
    """log ∫ Π N(x; μ, Σ)^γ N(μ; μ̄, Σ/r̄) dμ, summed over the Gaussians. `residuals` are about μ̄, and `r` is r̄."""
    _, occupancy, sums, squares, precisions = residuals
    modelled = precisions > 0
    constants = np.log(precisions / (2 * np.pi), out=np.zeros(precisions.shape), where=modelled).sum(axis=1)
    misfit = (precisions * (squares - sums**2 / (r + occupancy)[:, None])).sum(axis=1)
    return float((occupancy * constants - modelled.sum(axis=1) * np.log1p(occupancy / r) - misfit).sum() / 2)


def evidence(residuals: Residuals, classes: GaussianTree) -> float:
    """The free energy at its maximum over one bias for each class."""
    trust = PRECISION / (PRECISION + residuals.occupancy)  # The rest of a Gaussian's shift is its own.
    weighted = residuals._replace(occupancy=trust * residuals.occupancy, sums=trust[:, None] * residuals.sums)
    biases = gaussian_biases(weighted, classes, 0)
    return free_energy(residuals.shifted(biases[residuals.gaussians]), PRECISION)


def gain(first: Residuals, second: Residuals, classes: GaussianTree) -> float:
    """F(t) + F(t + 1) − F(t and t + 1 joined)."""
    return evidence(first, classes) + evidence(second, classes) - evidence(first.joined(second), classes)
