"""Constrained MLLR, a transform of the features: a Gaussian scores |A| N(Ax + b; μ, Σ)."""

from dataclasses import dataclass, replace
from functools import partial
from math import comb

import numpy as np

from robustam_cli.adaptation.regression import (
    Equations,
    Linear,
    Shape,
    blocks_of,
    extended,
    groups_of,
    maximum_likelihood,
    structural_map,
)
from robustam_cli.base.arrays import Array
from robustam_cli.hmm.gaussian_tree import GaussianTree
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.hmm.transforms import FEATURES, Transform
from robustam_cli.kernels import core

SWEEPS = 10  # over the rows; HTK's MAXXFORMITER


class CrossProducts:
    """G = Σ γ ζζᵀ / σ²ᵢ for each terminal node and row i, with ζ = [x 1]: what `Statistics` lacks."""

    def __init__(self, model: HmmSet, tree: GaussianTree, shape: Shape) -> None:
        self.model, self.tree = model, tree
        self._blocks = [columns.astype(np.int32) for columns in blocks_of(model, shape)]
        self._precisions = model.gaussian_masks / model.variances
        gaussians = model.component_gaussians
        self._of_components = (
            tree.holders[gaussians].astype(np.int32),
            self._precisions[gaussians].astype(np.float32),
        )
        self._triangles = [np.zeros((tree.nodes, c.size * comb(c.shape[1] + 2, 2))) for c in self._blocks]

    def add(self, frames: Array, posteriors: core.Posteriors) -> None:
        """`frames` are untransformed, whatever transform the posteriors were found with."""
        for columns, triangles in zip(self._blocks, self._triangles, strict=True):
            posteriors.add_cross_products(frames, *self._of_components, columns, triangles)

    def absorb(self, other: "CrossProducts") -> None:
        for triangles, others in zip(self._triangles, other._triangles, strict=True):
            triangles += others

    def equations(self, statistics: Statistics) -> list[Equations]:
        """With k = Σ γ μᵢ ζ / σ²ᵢ, from the statistics of the same frames."""
        seen = np.flatnonzero(statistics.occupancy > 0)
        targets = self.model.means[seen] * self._precisions[seen]
        parts = []
        for columns, triangles in zip(self._blocks, self._triangles, strict=True):
            gram = triangles.reshape(self.tree.nodes, *columns.shape, -1)[
                ..., _unpacking(columns.shape[1] + 1)
            ]
            sums, cross = extended(statistics.sums[seen], columns), np.zeros(gram.shape[:-1])
            sums[:, :, -1] = statistics.occupancy[seen]
            for node, members in groups_of(self.tree.holders[seen]):
                cross[node] = targets[members].T[columns] @ sums[:, members]
            parts.append(Equations(columns, gram, cross).summed_up(self.tree))
        return parts


@dataclass(frozen=True, eq=False)
class Cmllr(Linear):
    """With `tau`, each node's prior is its parent's transform, as in SMAPLR."""

    name = "cmllr"
    kind = FEATURES

    classes: int = 8
    matrix: Shape = "block"
    min_occupancy: float = 1000.0
    tau: float = 0.0

    def cross_products(self, model: HmmSet) -> CrossProducts:
        assert self.regression_tree
        return CrossProducts(model, self.regression_tree, self.matrix)

    def estimate_from(
        self, products: CrossProducts, statistics: Statistics, sweeps: int = SWEEPS
    ) -> Transform:
        model, tree = products.model, products.tree
        frames = tree.pool(statistics.occupancy)
        enough = (frames >= self.min_occupancy) & (frames > 0)
        solve = partial(_solve_rows, tree.pool(statistics.occupancy[:, None] * model.gaussian_masks), sweeps)
        parts = products.equations(statistics)
        if self.tau:
            return structural_map(FEATURES, model, tree, enough, parts, solve, self.tau)
        return maximum_likelihood(FEATURES, model, tree, enough, parts, solve)


# For `auto` and for SAT: a transform for speech and one for silence, which the prior keeps sound on one utterance.
NORMALISER = Cmllr(passes=2, classes=2, tau=200.0, min_occupancy=20.0)


def in_model_space(model: HmmSet, transform: Transform) -> HmmSet:
    """The diagonal model nearest to `model` heard through `transform`: A⁻¹(μ − b), and the diagonal of A⁻¹ΣA⁻ᵀ."""
    inverses = np.linalg.inv(transform.matrices[:, :, :-1])
    offsets = -inverses @ transform.matrices[:, :, -1:]
    of_means = replace(transform, matrices=np.concatenate([inverses, offsets], axis=2))
    of_variances = replace(transform, matrices=np.concatenate([inverses**2, np.zeros_like(offsets)], axis=2))
    return model.with_gaussians(of_means.of_rows(model.means), of_variances.of_rows(model.variances))


def _unpacking(size: int) -> Array:
    """[size, size]: where each entry of a symmetric matrix stands in its lower triangle."""
    low, high = np.sort(np.indices((size, size)), axis=0)
    return high * (high + 1) // 2 + low


def _solve_rows(occupancy: Array, sweeps: int, equations: Equations, nodes: Array, start: Array) -> Array:
    """Maximise β log|A| + Σ (w·k − ½ w G wᵀ) a row at a time. `occupancy` is β: [all nodes, dims].

    With p the row's cofactors, w = (αp + k) G⁻¹, where α² pG⁻¹pᵀ + α pG⁻¹kᵀ = β.
    """
    beta = occupancy[nodes][:, equations.columns[:, 0]]
    inverses = np.linalg.inv(equations.gram)
    plain = (inverses @ equations.cross[..., None])[..., 0]
    rows = start.copy()
    for _ in range(sweeps):
        undo = np.linalg.inv(rows[..., :-1])  # Its columns are the cofactors, up to a scale.
        for i in range(rows.shape[2]):
            p = undo[..., i].copy()
            direction = (inverses[:, :, i, :, :-1] @ p[..., None])[..., 0]
            a, b = np.vecdot(direction[..., :-1], p), np.vecdot(plain[:, :, i, :-1], p)
            # Of the two roots, the one on the side of k has the higher likelihood.
            alpha = (np.copysign(np.sqrt(b * b + 4 * a * beta), b) - b) / (2 * a)
            row = alpha[..., None] * direction + plain[:, :, i]
            change = (row - rows[:, :, i])[..., None, :-1] @ undo
            undo -= p[..., None] * change / (alpha * a + b)[..., None, None]  # Sherman-Morrison
            rows[:, :, i] = row
    return rows
