"""A shift of the means, shared within each node of a tree."""

from dataclasses import dataclass

import numpy as np

from robustam_cli.adaptation.method import CannotAdapt
from robustam_cli.adaptation.regression import Linear
from robustam_cli.model.arrays import Array, ratio
from robustam_cli.model.gaussian_tree import GaussianTree
from robustam_cli.model.hmmset import HmmSet
from robustam_cli.model.statistics import Statistics
from robustam_cli.model.transforms import MEANS, Transform


@dataclass(frozen=True, eq=False)
class Bias(Linear):
    name = "bias"

    min_occupancy: float = 60.0

    def estimate(self, model: HmmSet, statistics: Statistics) -> Transform:
        assert self.regression_tree
        shifts, owners = node_biases(model, statistics, self.regression_tree, self.min_occupancy)
        if (owners < 0).all():
            raise CannotAdapt("there is too little speech for a bias; lower --min-occupancy or use smap")
        squares = np.broadcast_to(np.eye(model.dims), (len(shifts), model.dims, model.dims))
        return Transform.of_nodes(MEANS, np.concatenate([squares, shifts[:, :, None]], axis=2), owners)


def node_biases(
    model: HmmSet, statistics: Statistics, tree: GaussianTree, min_occupancy: float
) -> tuple[Array, Array]:
    """The ML shift of each node [nodes, dims], and each Gaussian's lowest node with enough data, or -1."""
    precisions = model.gaussian_masks / model.variances
    occupancy = statistics.occupancy[:, None]
    errors = tree.pool((statistics.sums - occupancy * model.means) * precisions)
    frames = tree.pool(statistics.occupancy)
    owners = tree.deepest((frames >= min_occupancy) & (frames > 0))
    return ratio(errors, tree.pool(occupancy * precisions)), owners
