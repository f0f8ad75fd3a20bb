"""A measure between states of two models, whose mixtures may be of any sizes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, sum_by
from robustam_cli.growth.measures import Gmm, Measure
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import Gaussian, implied_state_moments, variance_floor

GAUSSIANS_AT_ONCE = 8192  # so that the arrays of a batch stay in the cache


class States(NamedTuple):
    model: HmmSet
    indices: Array  # [pairs]
    frames: Array  # [pairs] that each was estimated from


def state_distances(measure: Measure, a: States, b: States, overall: Gaussian) -> Array:
    """[pairs, parts]: from each state of `a` to its fellow in `b`, summed over the streams."""
    of_a, of_b = a.model.mixtures_of(a.indices), b.model.mixtures_of(b.indices)
    done, values = [], []
    for batch in batches(a.model, of_a, b.model.mixture_sizes[of_b]):
        done.append(pairs := batch // a.model.streams)
        first = gmms(a.model, of_a[batch], overall)._replace(frames=a.frames[pairs])
        second = gmms(b.model, of_b[batch], overall)._replace(frames=b.frames[pairs])
        values.append(measure(first, second))
    return sum_by(np.concatenate(done), np.concatenate(values), len(a.indices))


def global_gaussian(model: HmmSet, occupancy: Array) -> Gaussian:
    """The mean and variance of the data that trained `model`."""
    return implied_state_moments(model, occupancy + 1e-6).sum().estimate(variance_floor(model))


def batches(model: HmmSet, mixtures: Array, kinds: Array | int = 0, copies: int = 1) -> Iterator[Array]:
    """Indices into `mixtures`, in batches of one stream, one size and one kind, which stack into one array."""
    sizes = model.mixture_sizes[mixtures]
    keys = np.stack(np.broadcast_arrays(sizes, mixtures % model.streams, kinds), axis=1)
    for key in np.unique(keys, axis=0):
        members = np.flatnonzero((keys == key).all(axis=1))
        step = max(1, GAUSSIANS_AT_ONCE // (key[0] * copies))
        yield from np.split(members, range(step, len(members), step))


def stacked_components(model: HmmSet, batch: Array) -> Array:
    """[mixtures, gaussians]."""
    starts = model.mixture_offsets[batch]
    return starts[:, None] + np.arange(model.mixture_offsets[batch[0] + 1] - starts[0])


def gmms(model: HmmSet, batch: Array, overall: Gaussian) -> Gmm:
    """A batch of mixtures, standardised, in the columns of their stream."""
    components, columns = stacked_components(model, batch), model.stream_masks[batch[0] % model.streams]
    gaussians, weights = model.component_gaussians[components], model.weights[components].astype(float)
    gmm = Gmm(
        weights / weights.sum(axis=-1, keepdims=True),
        model.means[gaussians][..., columns],
        model.variances[gaussians][..., columns],
    )
    return gmm.standardised(Gaussian(overall.mean[columns], overall.variance[columns]))
