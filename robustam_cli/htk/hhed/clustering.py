"""Data-driven clustering of states, by furthest neighbours (HHEd's TC and NC)."""

from collections.abc import Sequence

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.item_lists import Place


def cluster_states(
    model: HmmSet, places: Sequence[Place], count: int, diameter: float, outliers: tuple[Array, float] | None
) -> list[list[Place]]:
    """`outliers` holds each state's occupancy, and the least that a cluster may have."""
    states = np.array([model.hmm_states[hmm][position] for hmm, position in places])
    occupancy, least = outliers or (np.zeros(model.states), 0.0)
    distances = state_distances(model, states)
    clusters = furthest_neighbour_clusters(distances, count, diameter, occupancy[states], least)
    return [[places[member] for member in cluster] for cluster in clusters]


def state_distances(model: HmmSet, states: Array) -> Array:
    """[states, states]: the distance between means, in standard deviations, averaged over streams."""
    if model.mixture_sizes[model.mixtures_of(states)].max() > 1:
        raise InputError("clustering states of several Gaussians is not supported. Cluster before MU.")
    gaussians = model.component_gaussians[model.components_of(states)].reshape(len(states), model.streams)
    means, deviations = model.means[gaussians].astype(float), np.sqrt(model.variances[gaussians])
    rows = [
        np.sqrt(((means - mean) ** 2 / (deviations * deviation)).sum(axis=-1) / model.stream_widths)
        for mean, deviation in zip(means, deviations, strict=True)
    ]
    return np.mean(rows, axis=-1)


def furthest_neighbour_clusters(
    distances: Array, count: int, diameter: float, occupancy: Array, min_occupancy: float
) -> list[list[int]]:
    """Join the nearest clusters until `count` are left, or the next would be wider than `diameter`.

    Then each cluster with fewer frames than `min_occupancy` joins its nearest.
    """
    apart, frames = distances.copy(), occupancy.astype(float)
    np.fill_diagonal(apart, np.inf)
    clusters = {index: [index] for index in range(len(apart))}

    def join(keep: int, drop: int) -> None:
        apart[keep] = apart[:, keep] = np.maximum(apart[keep], apart[drop])
        apart[drop] = apart[:, drop] = np.inf
        frames[keep], frames[drop] = frames[keep] + frames[drop], np.inf
        clusters[keep] += clusters.pop(drop)

    while len(clusters) > max(count, 1) and apart.min() < diameter:
        join(*divmod(int(apart.argmin()), len(apart)))
    while len(clusters) > 1 and frames.min() < min_occupancy:
        join(int(frames.argmin()), int(apart[frames.argmin()].argmin()))
    return list(clusters.values())
