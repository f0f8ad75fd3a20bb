"""The maximisation step: a model and its statistics give a better model."""

from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import Array, ratio, sum_by
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import gaussian_moments, variance_floor
from robustam_cli.hmm.statistics import Statistics

MIN_EXAMPLES = 3
# No weight or transition falls to zero, from where no later data could raise it. HTK drops a weight below 1e-5.
LEAST_PROBABILITY = 2e-5
LEAST_OCCUPANCY = 1e-3


def update(
    model: HmmSet,
    statistics: Statistics,
    flags: str = "tmvw",
    min_examples: int = MIN_EXAMPLES,
    least_weight: float = 0.0,
) -> HmmSet:
    """Maximum-likelihood transitions (t), means (m), variances (v) and weights (w), as `flags` choose.

    As in HERest, a parameter stays as it is unless some HMM that uses it has `min_examples`.
    """
    seen = np.flatnonzero(np.round(statistics.examples) >= min_examples)
    components = np.isin(model.component_states, [state for hmm in seen for state in model.hmm_states[hmm]])
    means, variances = _gaussians(model, statistics, flags, model.component_gaussians[components])
    weights, transitions = model.weights, list(model.transitions)
    if "w" in flags:
        counts = statistics.component_counts * components
        weights = probabilities(counts, model.weights, model.component_mixtures, least_weight)
    if "t" in flags:
        for index in {model.hmm_transitions[hmm] for hmm in seen}:
            old, counts = model.transitions[index], statistics.transition_matrix(model, index)
            rows = np.repeat(np.arange(len(old)), len(old))
            transitions[index] = probabilities(counts.ravel(), old.ravel(), rows).reshape(old.shape)
    return replace(model, weights=weights, transitions=tuple(transitions)).with_gaussians(means, variances)


def _gaussians(model: HmmSet, statistics: Statistics, flags: str, chosen: Array) -> tuple[Array, Array]:
    moments = gaussian_moments(statistics)

    def pooled(ties: Array, totals: Array, old: Array, floor: Array | float) -> Array:
        """The average of `totals` over each group of tied Gaussians, where there is data for one."""
        groups = ties.max() + 1
        counts = sum_by(ties, moments.count, groups)[ties]
        usable = (counts > LEAST_OCCUPANCY) & np.isin(ties, ties[chosen])
        if np.bincount(ties).max() > 1:
            totals = sum_by(ties, totals, groups)[ties]
        return np.where(usable[:, None], np.maximum(ratio(totals, counts[:, None]), floor), old)

    means, variances = model.means, model.variances
    if "m" in flags:
        means = pooled(model.mean_ties, moments.sums, means, -np.inf)
    if "v" in flags:
        variances = pooled(model.variance_ties, moments.scatter(means), variances, variance_floor(model))
    return means, variances


def probabilities(counts: Array, old: Array, groups: Array, least: float = 0.0) -> Array:
    """Relative counts within each group. A group with none keeps its old values."""
    totals = np.bincount(groups, counts)[groups]
    floored = np.where(old > 0, np.maximum(ratio(counts, totals), max(least, LEAST_PROBABILITY)), 0)
    return np.where(totals > LEAST_OCCUPANCY, ratio(floored, np.bincount(groups, floored)[groups]), old)
