"""The accumulator of LDA."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.corpus.tally import Tally
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.statistics import Posteriors

AT_ONCE = 4096  # frames, which bounds the memory and the rounding of float32


@dataclass(frozen=True, eq=False)
class ScatterShape:
    """Frames have `dims` values, in `blocks` equal parts whose products with one another are not wanted."""

    dims: int
    blocks: int = 1

    def zeros(self, model: HmmSet) -> "Scatter":
        width = self.dims // self.blocks
        return Scatter(
            np.zeros(model.states), np.zeros((model.states, self.dims)), np.zeros((self.blocks, width, width))
        )


@dataclass(eq=False)
class Scatter:
    """The classes are the states of the model that aligns."""

    counts: Array  # [states] Σγ
    sums: Array  # [states, dims] Σγx
    products: Array  # [blocks, width, width] Σγxxᵀ, over all states
    tally: Tally = field(default_factory=Tally)

    def add(self, frames: Array, posteriors: Posteriors) -> None:
        found, model = posteriors.weights, posteriors.parent.model
        for start in range(0, len(frames), AT_ONCE):
            own = (found.frames() >= start) & (found.frames() < start + AT_ONCE)
            states, places = np.unique(model.component_states[found.components()[own]], return_inverse=True)
            part = frames[start : start + AT_ONCE]
            weights = np.zeros((len(states), len(part)), np.float32)
            np.add.at(weights, (places, found.frames()[own] - start), found.weights()[own] / model.streams)
            self.add_weighted(part, states, weights)
        self.tally.count(len(frames), posteriors.log_likelihood)

    def add_weighted(self, frames: Array, states: Array, weights: Array) -> None:
        """`weights` is [states, frames], for distinct `states`."""
        self.counts[states] += weights.sum(axis=1, dtype=np.float64)
        self.sums[states] += weights @ frames
        scaled = frames * np.sqrt(weights.sum(axis=0))[:, None]
        for products, block in zip(self.products, np.hsplit(scaled, len(self.products)), strict=True):
            products += block.T @ block

    def merge(self, other: "Scatter") -> None:
        self.counts += other.counts
        self.sums += other.sums
        self.products += other.products
        self.tally += other.tally

    def block(self, index: int) -> "Scatter":
        sums = np.hsplit(self.sums, len(self.products))[index]
        return Scatter(self.counts, sums, self.products[index : index + 1], self.tally)


def total_scatter(parts: Sequence[Scatter]) -> Scatter:
    counts, sums, products = (
        np.sum([getattr(p, name) for p in parts], axis=0) for name in ("counts", "sums", "products")
    )
    return Scatter(counts, sums, products, sum((part.tally for part in parts), Tally()))
