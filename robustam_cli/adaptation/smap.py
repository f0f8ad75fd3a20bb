"""Structural MAP adaptation of means and variances (Shinoda §3)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from robustam_cli.adaptation.kmeans_tree import DEPTH, build_gaussian_tree
from robustam_cli.adaptation.method import Method
from robustam_cli.model.arrays import Array
from robustam_cli.model.gaussian_tree import GaussianTree
from robustam_cli.model.hmmset import HmmSet
from robustam_cli.model.moments import Gaussian, variance_floor
from robustam_cli.model.statistics import Statistics


@dataclass(frozen=True, eq=False)
class Smap(Method):
    name = "smap"

    tau: float = 50.0
    xi: float = 200.0
    depth: int = DEPTH
    branching: int | None = None
    tree: GaussianTree | None = None

    def fitted(self, model: HmmSet) -> Self:
        return replace(self, tree=self.tree or build_gaussian_tree(model, self.depth, self.branching))

    def estimate(self, model: HmmSet, statistics: Statistics) -> HmmSet:
        assert self.tree
        return smap(model, statistics, self.tree, self.tau, self.xi)


def smap(model: HmmSet, statistics: Statistics, tree: GaussianTree, tau: float, xi: float) -> HmmSet:
    """Estimate the mean ν and variance η of y = (x − μ)/σ at each node, with the parent's as the prior."""
    deviations = np.sqrt(model.variances)
    centred = statistics.sums - statistics.occupancy[:, None] * model.means
    scatter = statistics.squares - model.means * (statistics.sums + centred)
    masks = model.gaussian_masks
    counts = statistics.occupancy[:, None] * (masks if model.streams > 1 else 1)
    leaves = counts, centred / deviations * masks, scatter / model.variances * masks
    nodes = [tree.pool(values) for values in leaves]

    nu, eta = np.zeros((tree.nodes + 1, model.dims)), np.ones((tree.nodes + 1, model.dims))
    for level in tree.levels:  # The root's parent is -1, whose row stays N(0, 1).
        prior = Gaussian(nu[tree.parents[level]], eta[tree.parents[level]])
        nu[level], eta[level] = posterior([values[level] for values in nodes], prior, tau, xi)
    nu, eta = posterior(leaves, Gaussian(nu[tree.holders], eta[tree.holders]), tau, xi)
    floor = np.minimum(variance_floor(model), model.variances)
    return model.with_gaussians(model.means + deviations * nu, np.maximum(model.variances * eta, floor))


def posterior(moments: Sequence[Array], prior: Gaussian, tau: float, xi: float) -> Gaussian:
    """Eqs. 11 and 12 from Γ, Σγy and Σγy², in a form that never divides by Γ. The prior's variance weighs ξ."""
    count, sums, squares = moments
    nu = (sums + tau * prior.mean) / (count + tau)
    scatter = squares + tau * prior.mean**2 - (count + tau) * nu**2
    return Gaussian(nu, (xi * prior.variance + scatter) / (xi + count))
