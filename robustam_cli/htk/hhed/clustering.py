"""Data-driven clustering of states, by furthest neighbours (HHEd's TC and NC)."""

from collections.abc import Sequence

import numpy as np

from robustam_cli.base.arrays import Array, elements_of, offsets_of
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
    if model.mixture_sizes.max() > 1:
        return _mixture_distances(model, states)
    gaussians = model.component_gaussians[model.components_of(states)].reshape(len(states), model.streams)
    means, deviations = model.means[gaussians].astype(float), np.sqrt(model.variances[gaussians])
    rows = [
        np.sqrt(((means - mean) ** 2 / (deviations * deviation)).sum(axis=-1) / model.stream_widths)
        for mean, deviation in zip(means, deviations, strict=True)
    ]
    return np.mean(rows, axis=-1)


def _mixture_distances(model: HmmSet, states: Array) -> Array:
    """How unlikely each state finds the other's means."""
    scores = np.zeros((len(states), len(states)))
    for stream, columns in enumerate(model.stream_masks):
        mixtures = states * model.streams + stream
        components, sizes = elements_of(model.mixture_offsets, mixtures), model.mixture_sizes[mixtures]
        gaussians, offsets = model.component_gaussians[components], offsets_of(sizes)
        means, variances = model.means[gaussians][:, columns], model.variances[gaussians][:, columns]
        constants = np.log(np.maximum(model.weights[components], 1e-30)) - model.gconsts[gaussians] / 2
        for row, own in enumerate(map(slice, offsets, offsets[1:])):
            densities = (
                constants[own] - ((means[:, None] - means[own]) ** 2 / variances[own]).sum(axis=-1) / 2
            )
            scores[row] += np.add.reduceat(np.logaddexp.reduce(densities, axis=1), offsets[:-1]) / sizes
    return -(scores + scores.T) / model.streams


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
