"""A shift of the means, shared within each node of a tree."""

from dataclasses import dataclass, replace

import numpy as np

from robustam_cli.adaptation.method import CannotAdapt
from robustam_cli.adaptation.regression import Linear
from robustam_cli.base.arrays import Array, ratio
from robustam_cli.hmm.gaussian_tree import GaussianTree
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.residuals import Residuals
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.hmm.transforms import MEANS, Transform


@dataclass(frozen=True, eq=False)
class Bias(Linear):
    name = "bias"

    min_occupancy: float = 60.0

    def estimate(self, model: HmmSet, statistics: Statistics) -> Transform:
        assert self.regression_tree
        shifts, owners = node_biases(
            Residuals.of(model, statistics), self.regression_tree, self.min_occupancy
        )
        if (owners < 0).all():
            raise CannotAdapt("there is too little speech for a bias; lower --min-occupancy or use smap")
        squares = np.broadcast_to(np.eye(model.dims), (len(shifts), model.dims, model.dims))
        return Transform.of_nodes(MEANS, np.concatenate([squares, shifts[:, :, None]], axis=2), owners)


def node_biases(residuals: Residuals, tree: GaussianTree, min_occupancy: float) -> tuple[Array, Array]:
    """The ML shift of each node [nodes, dims], and each Gaussian's lowest node with enough data, or -1."""
    shifts, occupancy = _node_shifts(residuals, tree)
    return shifts, tree.deepest((occupancy >= min_occupancy) & (occupancy > 0))


def gaussian_biases(residuals: Residuals, tree: GaussianTree, min_occupancy: float) -> Array:
    """[gaussians, dims]: the shift of each Gaussian, which is 0 where even the root lacks the data."""
    shifts, owners = node_biases(residuals, tree, min_occupancy)
    return np.vstack([shifts, np.zeros_like(shifts[:1])])[owners]


def structural_biases(residuals: Residuals, tree: GaussianTree, tau: float) -> Array:
    """[gaussians, dims]: MAP shifts, for which each node's parent counts as `tau` frames."""
    shifts, occupancy = _node_shifts(residuals, tree)
    biases = np.zeros((tree.nodes + 1, shifts.shape[1]))  # Row -1 is no shift.
    for level in tree.levels:
        count = occupancy[level, None]
        biases[level] = (count * shifts[level] + tau * biases[tree.prior_nodes[level]]) / (count + tau)
    return biases[tree.holders]


def _node_shifts(residuals: Residuals, tree: GaussianTree) -> tuple[Array, Array]:
    """Each node's ML shift [nodes, dims], and its occupancy."""
    seen = replace(tree, holders=tree.holders[residuals.gaussians])
    occupancy = residuals.occupancy[:, None]
    totals = seen.pool(
        np.hstack([residuals.sums * residuals.precisions, occupancy * residuals.precisions, occupancy])
    )
    errors, weights = np.split(totals[:, :-1], 2, axis=1)
    return ratio(errors, weights), totals[:, -1]
