"""Constrained MLLR, a transform of the features: a Gaussian scores |A| N(Ax + b; μ, Σ)."""

from dataclasses import dataclass
from functools import partial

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
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.transforms import FEATURES, Transform
from robustam_cli.passes.accumulation import AccumulatorKind
from robustam_cli.passes.cross_products import CrossProducts, CrossProductShape

SWEEPS = 10  # over the rows; HTK's MAXXFORMITER


def feature_equations(products: CrossProducts) -> list[Equations]:
    """Its G, and k = Σ γ μᵢ ζ / σ²ᵢ."""
    model, tree, statistics = products.shape.model, products.shape.tree, products.statistics
    seen = np.flatnonzero(statistics.occupancy > 0)
    targets = model.means[seen] * (model.gaussian_masks[seen] / model.variances[seen])
    parts = []
    for index, columns in enumerate(products.shape.blocks):
        gram = products.grams(index)
        sums, cross = extended(statistics.sums[seen], columns), np.zeros(gram.shape[:-1])
        sums[:, :, -1] = statistics.occupancy[seen]
        for node, members in groups_of(tree.holders[seen]):
            cross[node] = targets[members].T[columns] @ sums[:, members]
        parts.append(Equations(columns, gram, cross).summed_up(tree))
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

    def accumulator(self, model: HmmSet) -> AccumulatorKind:
        assert self.regression_tree
        blocks = [columns.astype(np.int32) for columns in blocks_of(model, self.matrix)]
        return CrossProductShape(model, self.regression_tree, blocks)

    def estimate_from(self, products: CrossProducts) -> Transform:
        model, tree, statistics = products.shape.model, products.shape.tree, products.statistics
        frames = tree.pool(statistics.occupancy)
        enough = (frames >= self.min_occupancy) & (frames > 0)
        solve = partial(_solve_rows, tree.pool(statistics.occupancy[:, None] * model.gaussian_masks))
        parts = feature_equations(products)
        if self.tau:
            return structural_map(FEATURES, model, tree, enough, parts, solve, self.tau)
        return maximum_likelihood(FEATURES, model, tree, enough, parts, solve)


# For `auto` and for SAT: a transform for speech and one for silence, which the prior keeps sound on one utterance.
NORMALISER = Cmllr(passes=2, classes=2, tau=200.0, min_occupancy=20.0)


def _solve_rows(occupancy: Array, equations: Equations, nodes: Array, start: Array) -> Array:
    """Maximise β log|A| + Σ (w·k − ½ w G wᵀ) a row at a time. `occupancy` is β: [all nodes, dims].

    With p the row's cofactors, w = (αp + k) G⁻¹, where α² pG⁻¹pᵀ + α pG⁻¹kᵀ = β.
    """
    beta = occupancy[nodes][:, equations.columns[:, 0]]
    inverses = np.linalg.inv(equations.gram)
    plain = (inverses @ equations.cross[..., None])[..., 0]
    rows = start.copy()
    for _ in range(SWEEPS):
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
