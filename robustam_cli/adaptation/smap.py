"""Structural MAP adaptation of means and variances (Shinoda §3)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from robustam_cli.adaptation.kmeans_tree import DEPTH, build_gaussian_tree
from robustam_cli.adaptation.method import Method
from robustam_cli.base.arrays import Array
from robustam_cli.hmm.gaussian_tree import GaussianTree
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import Gaussian, variance_floor
from robustam_cli.hmm.statistics import Statistics

BATCH = 512  # Gaussians whose arithmetic stays in the cache


@dataclass(frozen=True, eq=False)
class Smap(Method):
    name = "smap"
    memorises = True

    tau: float = 12.0
    xi: float = 300.0
    growth: float = 3.0
    depth: int = DEPTH
    branching: int | None = None
    tree: GaussianTree | None = None

    def fitted(self, model: HmmSet) -> Self:
        return replace(self, tree=self.tree or build_gaussian_tree(model, self.depth, self.branching))

    def estimate(self, model: HmmSet, statistics: Statistics) -> HmmSet:
        assert self.tree
        return smap(model, statistics, self.tree, self.tau, self.xi, self.growth)


@dataclass(frozen=True, eq=False)
class PublishedSmap(Smap):
    """One τ serves every layer, and silence is like any other sound. The paper gives no τ, ξ or depth."""

    tau: float = 50.0
    growth: float = 1.0

    def fitted(self, model: HmmSet) -> Self:
        tree = self.tree or build_gaussian_tree(model, self.depth, self.branching, silence_apart=False)
        return replace(self, tree=tree.joined())


def smap(
    model: HmmSet, statistics: Statistics, tree: GaussianTree, tau: float, xi: float, growth: float = 1.0
) -> HmmSet:
    """Estimate the mean ν and variance η of y = (x − μ)/σ at each node, with the parent's as the prior.

    `tau` holds at the Gaussians, and is `growth` times as large in each layer above.
    """
    batches = [slice(start, start + BATCH) for start in range(0, model.gaussians, BATCH)]
    leaves = [_normalised(model, statistics, batch) for batch in batches]
    nodes = [tree.pool(np.concatenate(parts)) for parts in zip(*leaves, strict=True)]

    nu, eta = np.zeros((tree.nodes + 1, model.dims)), np.ones((tree.nodes + 1, model.dims))
    for depth, level in enumerate(tree.levels):  # Row -1 stays N(0, 1).
        prior = Gaussian(nu[tree.prior_nodes[level]], eta[tree.prior_nodes[level]])
        nu[level], eta[level] = posterior(
            [values[level] for values in nodes], prior, tau * growth ** (len(tree.levels) - depth), xi
        )

    shifts, scales, floor = (values.astype(np.float32) for values in (nu, eta, variance_floor(model)))
    means, variances = model.means.copy(), model.variances.copy()
    for batch, moments in zip(batches, leaves, strict=True):
        holders, old = tree.holders[batch], model.variances[batch]
        leaf = posterior(moments, Gaussian(shifts[holders], scales[holders]), tau, xi)
        means[batch] += np.sqrt(old) * leaf.mean
        variances[batch] = np.maximum(old * leaf.variance, np.minimum(floor, old))
    return model.with_gaussians(means, variances)


def posterior(moments: Sequence[Array], prior: Gaussian, tau: float, xi: float) -> Gaussian:
    """Eqs. 11 and 12 from Γ, Σγy and Σγy², in a form that never divides by Γ. The prior's variance weighs ξ."""
    count, sums, squares = moments
    nu = (sums + tau * prior.mean) / (count + tau)
    scatter = squares + tau * prior.mean**2 - (count + tau) * nu**2
    return Gaussian(nu, (xi * prior.variance + scatter) / (xi + count))


def _normalised(model: HmmSet, statistics: Statistics, batch: slice) -> list[Array]:
    """Γ, Σγy and Σγy² of these Gaussians. Once centred, the sums lose nothing that matters in float32."""
    count, sums, means = (
        statistics.occupancy[batch, None],
        statistics.sums[batch],
        model.means[batch].astype(float),
    )
    centred = sums - count * means
    scatter = statistics.squares[batch] - means * (sums + centred)
    count, centred, scatter = (values.astype(np.float32) for values in (count, centred, scatter))
    moments = [count, centred / np.sqrt(model.variances[batch]), scatter / model.variances[batch]]
    return moments if model.streams == 1 else [values * model.gaussian_masks[batch] for values in moments]
