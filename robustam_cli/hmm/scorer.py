"""From frames to the scores of a model's states."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.kernels import core

if TYPE_CHECKING:
    from robustam_cli.hmm.transforms import Transform

LOG_ZERO = -1e20


@dataclass(frozen=True, eq=False)
class Scorer:
    """A model's mixtures, and the transform (CMLLR) that it applies to the frames first, if it has one."""

    model: HmmSet
    transform: Transform | None = None

    @cached_property
    def columns(self) -> Array:
        """[components]: where each one's version of a frame starts, in what `observe` gives."""
        gaussians = self.model.component_gaussians
        matrices = self.transform.assignment[gaussians] if self.transform else np.zeros(len(gaussians))
        return (matrices * self.model.dims).astype(np.int32)

    @cached_property
    def mixtures(self) -> core.Mixtures:
        model, gaussians = self.model, self.model.component_gaussians
        log_factors = np.log(model.weights, out=np.full(len(gaussians), LOG_ZERO), where=model.weights > 0)
        if self.transform:
            log_factors += self.transform.log_determinants(model)[gaussians]
        return core.Mixtures(
            model.means,
            model.variances,
            model.stream_masks,
            gaussians,
            log_factors,
            self.columns,
            model.mixture_offsets,
            model.stream_weights,
        )

    def observe(self, frames: Array) -> Array:
        """The frames as `mixtures` takes them: under each matrix of the transform, side by side."""
        return self.transform.of_frames(frames) if self.transform else frames

    def log_densities(self, frames: Array, states: Array) -> Array:
        """[frames, states]."""
        blocks = self.mixtures.score_blocks(self.observe(frames), np.asarray(states, np.int32))
        return blocks.mT.reshape(len(blocks) * blocks.shape[2], len(states))[: len(frames)]

    def then(self, change: HmmSet | Transform) -> Scorer:
        """With a further transform, or with another model in this one's place."""
        from robustam_cli.hmm.transforms import COVARIANCES, FEATURES, MEANS, VARIANCES

        model = self.model
        if isinstance(change, HmmSet):
            return Scorer(change, self.transform)
        if change.kind == MEANS:
            return self.then(model.with_gaussians(change.of_rows(model.means), model.variances))
        if change.kind == VARIANCES:
            scales = np.diagonal(change.matrices, axis1=1, axis2=2)[change.assignment]
            return self.then(model.with_gaussians(model.means, model.variances * scales))
        if change.kind == COVARIANCES:  # N(x; μ, A⁻¹ΣA⁻ᵀ) = |A| N(Ax; Aμ, Σ)
            return self.then(replace(change, kind=MEANS)).then(replace(change, kind=FEATURES))
        return Scorer(model, change.after(self.transform) if self.transform else change)

    def folded(self) -> HmmSet:
        """The nearest model that needs no transform: A⁻¹(μ − b), and the diagonal of A⁻¹ΣA⁻ᵀ."""
        model, transform = self.model, self.transform
        if transform is None:
            return model
        inverses = np.linalg.inv(transform.matrices[:, :, :-1])
        offsets = -inverses @ transform.matrices[:, :, -1:]
        of_means = replace(transform, matrices=np.concatenate([inverses, offsets], axis=2))
        of_variances = replace(transform, matrices=np.concatenate([inverses**2, 0 * offsets], axis=2))
        return model.with_gaussians(of_means.of_rows(model.means), of_variances.of_rows(model.variances))


def transformed(model: HmmSet, chain: Iterable[Transform]) -> Scorer:
    """The model under a hierarchy of transforms, given parent first."""
    return functools.reduce(Scorer.then, chain, Scorer(model))
