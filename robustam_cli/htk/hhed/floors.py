"""Variance floors."""

from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.hmm.hmmset import HmmSet


def average_variance(model: HmmSet, occupancy: Array) -> Array:
    """[dims]: the variance within a Gaussian, over all frames. `occupancy` is [states]."""
    gaussians = model.component_gaussians
    frames = (occupancy[model.component_states] * model.weights)[:, None] * model.gaussian_masks[gaussians]
    return (frames * model.variances[gaussians]).sum(axis=0) / frames.sum(axis=0)


def with_floor(model: HmmSet, floor: Array, apply: bool) -> HmmSet:
    """Make `floor` the model's own and, with `apply`, raise its variances to it."""
    floored = replace(model, variance_floor=floor)
    return floored.with_gaussians(model.means, np.maximum(model.variances, floor)) if apply else floored


def with_least_variance(model: HmmSet, least: float) -> HmmSet:
    """A model that has no floor gets this one in every dimension, as with HERest's -v."""
    if model.variance_floor is not None or least <= 0:
        return model
    return replace(model, variance_floor=np.full(model.dims, least))
