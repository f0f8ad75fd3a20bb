"""The accumulator of CMLLR and MLLT."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import comb

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.corpus.tally import Tally
from robustam_cli.hmm.gaussian_tree import GaussianTree
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.statistics import Posteriors, Statistics


@dataclass(frozen=True, eq=False)
class CrossProductShape:
    """The model that the transform is for, the tree of its classes, and the columns of its blocks."""

    model: HmmSet
    tree: GaussianTree
    blocks: Sequence[Array]  # [blocks, size] int32, for each size

    def zeros(self, model: HmmSet) -> "CrossProducts":
        triangles = [np.zeros((self.tree.nodes, c.size * comb(c.shape[1] + 2, 2))) for c in self.blocks]
        return CrossProducts(self, Statistics.zeros(model), triangles)

    @cached_property
    def of_components(self) -> tuple[Array, Array]:
        """The node of each, and its precisions."""
        model, gaussians = self.model, self.model.component_gaussians
        precisions = (model.gaussian_masks / model.variances).astype(np.float32)
        return self.tree.holders[gaussians].astype(np.int32), precisions[gaussians]


@dataclass(eq=False)
class CrossProducts:
    """G = Σ γ ζζᵀ / σ²ᵢ for each terminal node and row i, with ζ = [x 1], beside the statistics of the same frames."""

    shape: CrossProductShape
    statistics: Statistics
    triangles: list[Array]  # the lower half of each G, for each size of block

    @property
    def tally(self) -> Tally:
        return self.statistics.tally

    def add(self, frames: Array, posteriors: Posteriors) -> None:
        self.statistics.add(frames, posteriors)
        for columns, triangles in zip(self.shape.blocks, self.triangles, strict=True):
            posteriors.weights.add_cross_products(frames, *self.shape.of_components, columns, triangles)

    def grams(self, index: int) -> Array:
        """[nodes, blocks, size, size + 1, size + 1]: each G in full, for one size of block."""
        columns = self.shape.blocks[index]
        low, high = np.sort(np.indices((columns.shape[1] + 1,) * 2), axis=0)
        triangles = self.triangles[index].reshape(self.shape.tree.nodes, *columns.shape, -1)
        return triangles[..., high * (high + 1) // 2 + low]

    def merge(self, other: "CrossProducts") -> None:
        self.statistics.merge(other.statistics)
        for triangles, others in zip(self.triangles, other.triangles, strict=True):
            triangles += others
