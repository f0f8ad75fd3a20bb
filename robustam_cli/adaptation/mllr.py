"""Maximum-likelihood linear regression of the means: μ ← Aμ + b."""

from dataclasses import dataclass

import numpy as np

from robustam_cli.adaptation.regression import (
    Equations,
    Linear,
    Shape,
    blocks_of,
    extended,
    gram_matrices,
    groups_of,
    maximum_likelihood,
)
from robustam_cli.base.arrays import Array
from robustam_cli.hmm.gaussian_tree import GaussianTree
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.hmm.transforms import MEANS, Transform


@dataclass(frozen=True, eq=False)
class Mllr(Linear):
    name = "mllr"

    matrix: Shape = "block"
    min_occupancy: float = 1000.0

    def estimate(self, model: HmmSet, statistics: Statistics) -> Transform:
        assert self.regression_tree
        return mllr(model, statistics, self.regression_tree, self.matrix, self.min_occupancy)


def mllr(
    model: HmmSet, statistics: Statistics, tree: GaussianTree, shape: Shape, min_occupancy: float
) -> Transform:
    frames = tree.pool(statistics.occupancy)
    parts = mean_equations(model, statistics, tree, shape)
    return maximum_likelihood(MEANS, model, tree, (frames >= min_occupancy) & (frames > 0), parts, solve_rows)


def mean_equations(
    model: HmmSet, statistics: Statistics, tree: GaussianTree, shape: Shape
) -> list[Equations]:
    """G = Σ Γ ξξᵀ / σ²ᵢ and k = Σ (Σγxᵢ) ξ / σ²ᵢ over each node's Gaussians, with ξ = [μ 1]."""
    seen = np.flatnonzero(statistics.occupancy > 0)
    precisions = model.gaussian_masks[seen] / model.variances[seen]
    weights, targets = statistics.occupancy[seen, None] * precisions, statistics.sums[seen] * precisions
    parts = []
    for columns in blocks_of(model, shape):
        cross = np.zeros((tree.nodes, *columns.shape, columns.shape[1] + 1))
        gram = np.zeros((*cross.shape, cross.shape[-1]))
        for node, members in groups_of(tree.holders[seen]):
            means = model.means[seen[members]]
            gram[node] = gram_matrices(means, weights[members], columns)
            cross[node] = targets[members].T[columns] @ extended(means, columns)
        parts.append(Equations(columns, gram, cross).summed_up(tree))
    return parts


def solve_rows(equations: Equations, nodes: Array, start: Array) -> Array:
    """w = k G⁻¹."""
    return np.linalg.solve(equations.gram, equations.cross[..., None])[..., 0]
