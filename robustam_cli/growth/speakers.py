"""Clusters of speakers, by k-means on their mean supervectors."""

from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, ratio, sum_by
from robustam_cli.hmm.context import Context
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import Gaussian

TAU = 10.0  # frames of the common mean in each mean of a speaker
PARTS = 3  # of a phone
STARTS, MOST_ITERATIONS = 20, 100


class Means(NamedTuple):
    """Each speaker's data in each part of each phone."""

    counts: Array  # [speakers, classes]
    sums: Array  # [speakers, classes, dims]

    def supervectors(self, common: Gaussian) -> Array:
        """[speakers, classes × dims]: the MAP means, as shifts from the common mean in standard deviations."""
        counts = self.counts[..., None]
        shifts = (self.sums - counts * common.mean) / (counts + TAU) / np.sqrt(common.variance)
        return shifts.reshape(len(shifts), -1)

    def plain_supervectors(self, common: Gaussian) -> Array:
        """The paper's: each speaker's own means, as they are. One that they lack is the common mean."""
        counts = self.counts[..., None]
        return np.where(counts >= 1, ratio(self.sums, counts), common.mean).reshape(len(counts), -1)


def state_classes(model: HmmSet) -> Array:
    """[states]: the phone of each, and which third of it. A supervector of triphone states would be mostly unseen."""
    numbers: dict[tuple[str, int], int] = {}
    classes = np.zeros(model.states, int)
    for name, states in sorted(zip(model.hmm_names, model.hmm_states, strict=True), reverse=True):
        for place, state in enumerate(states):
            key = Context.parse(name).phone, PARTS * place // len(states)
            classes[state] = numbers.setdefault(key, len(numbers))
    return np.unique(classes, return_inverse=True)[1]


def k_means(points: Array, count: int) -> tuple[Array, Array]:
    """Each point's cluster and the centres, largest cluster first: the tightest of `STARTS` seeded runs."""
    rng = np.random.default_rng(0)
    runs = (_lloyd(points, _spread_out(points, count, rng), count) for _ in range(STARTS))
    _, clusters, centres = min(runs, key=lambda run: run[0])
    order = np.lexsort((np.unique(clusters, return_index=True)[1], -np.bincount(clusters)))
    return np.argsort(order)[clusters], centres[order]


def k_means_by_sex(points: Array, male: Array, count: int) -> tuple[Array, Array]:
    """The clusters are male and female by turns, as in the paper. `male` is [points]."""
    clusters, centres = np.zeros(len(points), int), np.zeros((count, points.shape[1]))
    for first, members in enumerate((male, ~male)):
        own, centres[first::2] = k_means(points[members], len(centres[first::2]))
        clusters[members] = first + 2 * own
    return clusters, centres


def squared_distances(points: Array, centres: Array) -> Array:
    """[points, centres]."""
    norms = np.einsum("pd,pd->p", points, points)[:, None] + np.einsum("cd,cd->c", centres, centres)
    return np.maximum(norms - 2 * points @ centres.T, 0)


def _spread_out(points: Array, count: int, rng: np.random.Generator) -> Array:
    """The starting centres of k-means++."""
    chosen = [int(rng.integers(len(points)))]
    while len(chosen) < count:
        odds = squared_distances(points, points[chosen]).min(axis=1) + 1e-12
        chosen.append(int(rng.choice(len(points), p=odds / odds.sum())))
    return points[chosen]


def _lloyd(points: Array, centres: Array, count: int) -> tuple[float, Array, Array]:
    clusters = np.full(len(points), -1)
    for _ in range(MOST_ITERATIONS):
        distances = squared_distances(points, centres)
        clusters, before = distances.argmin(axis=1), clusters
        for empty in np.setdiff1d(np.arange(count), clusters):
            can_leave = np.bincount(clusters)[clusters] > 1
            clusters[np.where(can_leave, distances.min(axis=1), -1).argmax()] = empty
        if (clusters == before).all():
            break
        centres = sum_by(clusters, points, count) / np.bincount(clusters)[:, None]
    return float(distances.min(axis=1).sum()), clusters, centres
