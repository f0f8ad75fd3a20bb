"""A regression class tree by centroid splitting, as HHEd's RC grows it."""

import numpy as np

from robustam_cli.base.arrays import Array, sum_by
from robustam_cli.hmm.gaussian_tree import GaussianTree, gaussian_streams
from robustam_cli.hmm.hmmset import HmmSet

PERTURBATION = 0.2  # standard deviations
MOST_ITERATIONS = 100


def build_regression_tree(
    model: HmmSet, classes: int, state_occupancy: Array | None = None, non_speech: Array | None = None
) -> GaussianTree:
    """Split the terminal node whose means lie furthest from its centroid, until there are `classes`.

    `state_occupancy` [states] is from a `stats` file; without it all states count alike. The first split
    parts the streams, and makes one class of the `non_speech` [gaussians] of each.
    """
    states = np.ones(model.states) if state_occupancy is None else state_occupancy
    counts = states[model.component_states] * model.weights
    weights = sum_by(model.component_gaussians, counts, model.gaussians) + 1e-9
    means = model.means.astype(np.float64)
    parents, holders = [-1], np.zeros(model.gaussians, int)
    spreads: dict[int, float] = {}  # of the terminal nodes that may yet be split

    def add(parent: int, members: Array, splittable: bool = True) -> None:
        holders[members] = len(parents)
        if splittable:
            spreads[len(parents)] = _spread(means[members], weights[members])
        parents.append(parent)

    kinds = 2 * gaussian_streams(model) + (non_speech if non_speech is not None and classes > 1 else 0)
    if len(np.unique(kinds)) == 1:
        spreads[0] = 1.0
    else:
        for kind in np.unique(kinds):
            add(0, np.flatnonzero(kinds == kind), splittable=kind % 2 == 0)
    while spreads and len(np.unique(holders)) < classes:
        node = max(spreads, key=spreads.__getitem__)
        del spreads[node]
        members = np.flatnonzero(holders == node)
        side = _halve(means[members], model.variances[members], weights[members])
        if side.any() and not side.all():
            add(node, members[side])
            add(node, members[~side])
    return _breadth_first(np.array(parents), holders)


def _breadth_first(parents: Array, holders: Array) -> GaussianTree:
    order = [0]
    for node in order:  # It grows as it is walked.
        order += np.flatnonzero(parents == node).tolist()
    numbers = np.append(np.argsort(order), -1)
    return GaussianTree(numbers[parents[order]], numbers[holders])


def _spread(means: Array, weights: Array) -> float:
    return float(weights @ np.linalg.norm(means - np.average(means, 0, weights), axis=1))


def _halve(means: Array, variances: Array, weights: Array) -> Array:
    """Which means fall to the first of two centroids."""
    centre = np.average(means, 0, weights)
    step = PERTURBATION * np.sqrt(np.average(variances + (means - centre) ** 2, 0, weights))
    first, second, side = centre + step, centre - step, np.zeros(len(means), bool)
    for _ in range(MOST_ITERATIONS):
        side, before = (means - (first + second) / 2) @ (first - second) > 0, side
        if (side == before).all() or side.all() or not side.any():
            break
        first, second = (np.average(means, 0, weights * part) for part in (side, ~side))
    return side
