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
) -> HmmSet:
    """Maximum-likelihood transitions (t), means (m), variances (v) and weights (w), as `flags` choose.

    As in HERest, a parameter stays as it is unless some HMM that uses it has `min_examples`.
    """
    seen = well_seen(statistics, min_examples)
    components = components_of_hmms(model, seen)
    means, variances = _gaussians(model, statistics, flags, model.component_gaussians[components])
    weights, transitions = model.weights, list(model.transitions)
    if "w" in flags:
        counts = statistics.component_counts * components
        weights = probabilities(counts, model.weights, model.component_mixtures)
    if "t" in flags:
        for index in {model.hmm_transitions[hmm] for hmm in seen}:
            old, counts = model.transitions[index], statistics.transition_matrix(model, index)
            rows = np.repeat(np.arange(len(old)), len(old))
            transitions[index] = probabilities(counts.ravel(), old.ravel(), rows).reshape(old.shape)
    return replace(model, weights=weights, transitions=tuple(transitions)).with_gaussians(means, variances)


def well_seen(statistics: Statistics, min_examples: int) -> Array:
    """The HMMs that have so many examples."""
    return np.flatnonzero(np.round(statistics.examples) >= min_examples)


def components_of_hmms(model: HmmSet, hmms: Array) -> Array:
    """[components]: whether one of these HMMs uses it."""
    return np.isin(model.component_states, [state for hmm in hmms for state in model.hmm_states[hmm]])


def _gaussians(model: HmmSet, statistics: Statistics, flags: str, chosen: Array) -> tuple[Array, Array]:
    moments, means, variances = gaussian_moments(statistics), model.means, model.variances
    if "m" in flags:
        average, known = pooled_average(model.mean_ties, moments.sums, moments.count, chosen)
        means = np.where(known, average, means)
    if "v" in flags:
        average, known = pooled_average(model.variance_ties, moments.scatter(means), moments.count, chosen)
        variances = np.where(known, np.maximum(average, variance_floor(model)), variances)
    return means, variances


def pooled_average(
    ties: Array, totals: Array, counts: Array, chosen: Array, least: float = LEAST_OCCUPANCY
) -> tuple[Array, Array]:
    """The average of `totals` over each Gaussian's tied group; and whether that has data and one of the `chosen`."""
    groups = ties.max() + 1
    counts = sum_by(ties, counts, groups)[ties]
    known = (counts > least) & np.isin(ties, ties[chosen])
    if np.bincount(ties).max() > 1:
        totals = sum_by(ties, totals, groups)[ties]
    return ratio(totals, counts[:, None]), known[:, None]


def probabilities(counts: Array, old: Array, groups: Array, least: float = 0.0) -> Array:
    """Relative counts within each group. A group with none keeps its old values."""
    totals = np.bincount(groups, counts)[groups]
    floored = np.where(old > 0, np.maximum(ratio(counts, totals), max(least, LEAST_PROBABILITY)), 0)
    return np.where(totals > LEAST_OCCUPANCY, ratio(floored, np.bincount(groups, floored)[groups]), old)
