"""A tree over a model's Gaussians: SMAP's tree, and HTK's regression tree."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustam_cli.base.arrays import Array, sum_by
from robustam_cli.hmm.hmmset import HmmSet, pause_states


@dataclass(frozen=True, eq=False)
class GaussianTree:
    """Node 0 is the root, and a parent comes before its children. Gaussians hang from the terminal nodes."""

    parents: Array  # [nodes]; -1 for the root
    holders: Array  # [gaussians] the node that each hangs from
    apart: tuple[int, ...] = ()  # nodes that neither add to their parent's statistics nor take its prior

    @classmethod
    def of_classes(cls, classes: Array) -> "GaussianTree":
        """Classes that share nothing, from each Gaussian's class."""
        count = int(classes.max()) + 1
        if count == 1:
            return cls(np.array([-1]), classes)
        return cls(np.array([-1] + [0] * count), classes + 1, tuple(range(1, count + 1)))

    @property
    def nodes(self) -> int:
        return len(self.parents)

    @cached_property
    def levels(self) -> list[Array]:
        """The nodes at each depth, from the root down."""
        levels = [np.array([0])]
        while len(children := np.flatnonzero(np.isin(self.parents, levels[-1]))):
            levels.append(children)
        return levels

    @cached_property
    def prior_nodes(self) -> Array:
        """[nodes]: the node whose estimate is each one's prior, or -1 where the prior is the unadapted model."""
        return np.where(np.isin(np.arange(self.nodes), self.apart), -1, self.parents)

    @cached_property
    def classes(self) -> Array:
        """[gaussians]: HTK's base classes, which are the holders numbered from 0."""
        return np.unique(self.holders, return_inverse=True)[1]

    def figures(self) -> dict[str, int]:
        return {"nodes": self.nodes, "depth": len(self.levels), "gaussians": len(self.holders)}

    def pool(self, values: Array) -> Array:
        """[nodes, ...]: the sum of `values` [gaussians, ...] under each node."""
        return self.sum_up(sum_by(self.holders, values, self.nodes))

    def sum_up(self, own: Array) -> Array:
        """[nodes, ...]: each node's own value plus those of the nodes below it."""
        totals = own.copy()
        for level in reversed(self.levels[1:]):
            givers = np.setdiff1d(level, self.apart)
            parents, groups = np.unique(self.parents[givers], return_inverse=True)
            totals[parents] += sum_by(groups, totals[givers], len(parents))
        return totals

    def deepest(self, chosen: Array) -> Array:
        """[gaussians]: the lowest of the `chosen` [nodes] above each Gaussian, or -1 if there is none."""
        lowest = np.where(chosen, np.arange(self.nodes), -1)
        for level in self.levels[1:]:
            lowest[level] = np.where(chosen[level], level, lowest[self.parents[level]])
        return lowest[self.holders]

    def joined(self) -> "GaussianTree":
        """With no node apart."""
        return replace(self, apart=())

    def with_silence_apart(self, model: HmmSet) -> "GaussianTree":
        """Silence has most of the frames and says nothing of the speaker, so it must not outvote speech."""
        speech = self.joined().pool((~silence_gaussians(model)).astype(float))
        branches = np.flatnonzero((speech == 0) & (speech[self.parents] > 0) & (self.parents >= 0))
        return replace(self, apart=tuple(np.union1d(branches, self.apart).astype(int).tolist()))


def silence_gaussians(model: HmmSet) -> Array:
    """[gaussians]: whether each belongs to a pause."""
    silent = np.zeros(model.gaussians, bool)
    silent[model.component_gaussians[pause_states(model)[model.component_states]]] = True
    return silent


def gaussian_streams(model: HmmSet) -> Array:
    """[gaussians]: the stream of each."""
    streams = np.zeros(model.gaussians, int)
    streams[model.component_gaussians] = model.component_mixtures % model.streams
    return streams
