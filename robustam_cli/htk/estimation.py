"""The maximisation step as HTK's tools take it, where that departs from `training.update`."""

from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import Array, ratio
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.accumulator_layout import herest_order
from robustam_cli.hmm.io.mmf_gaps import numbering_of
from robustam_cli.hmm.moments import gaussian_moments, variance_floor
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.htk.defunct import without_defunct
from robustam_cli.htk.hhed.floors import with_least_variance
from robustam_cli.htk.model_tables import MIN_WEIGHT
from robustam_cli.training.update import components_of_hmms, pooled_average, well_seen


def reestimated(
    model: HmmSet,
    statistics: Statistics,
    flags: str,
    min_examples: int = 0,
    least_weight: float = 0.0,
    least_variance: float = 0.0,
) -> HmmSet:
    """Probabilities may fall to zero."""
    hmms = well_seen(statistics, min_examples)
    components = components_of_hmms(model, hmms)
    weights, transitions = model.weights, list(model.transitions)
    if "w" in flags:
        weights = _weights(model, statistics.component_counts * components, least_weight)
    if "t" in flags:
        for index in {model.hmm_transitions[hmm] for hmm in hmms}:
            counts = statistics.transition_matrix(model, index)
            totals = counts.sum(axis=1, keepdims=True)
            transitions[index] = np.where(totals > 0, ratio(counts, totals), transitions[index])
    chosen = model.component_gaussians[components & (weights > MIN_WEIGHT)]
    gaussians = _gaussians(with_least_variance(model, least_variance), statistics, flags, chosen, hmms)
    new = replace(model, weights=weights, transitions=tuple(transitions)).with_gaussians(*gaussians)
    return without_defunct(new, numbering_of(model))


def _weights(model: HmmSet, counts: Array, least: float) -> Array:
    """Those under the floor are raised to it, and the others share what is left."""
    mixtures = model.component_mixtures

    def totals(values: Array) -> Array:
        return np.bincount(mixtures, values)[mixtures]

    weights = ratio(counts, totals(counts))
    if least:
        low = weights <= least
        left = np.maximum(1 - least * totals(low), least)
        weights = np.where(low, least, weights * ratio(left, totals(weights * ~low)))
        weights /= totals(weights)  # in case the floors alone exceed 1
    return np.where(totals(counts) > 0, weights, model.weights)


def _gaussians(
    model: HmmSet, statistics: Statistics, flags: str, chosen: Array, hmms: Array
) -> tuple[Array, Array]:
    """Variances are measured about the old means. Only one that is not shared is corrected for its mean's move."""
    moments, means, variances = gaussian_moments(statistics), model.means, model.variances
    if "m" in flags:
        average, known = pooled_average(model.mean_ties, moments.sums, moments.count, chosen, 0)
        means = np.where(known, average, means)
    if "v" in flags:
        ties = model.variance_ties
        average, known = pooled_average(ties, moments.scatter(model.means), moments.count, chosen, 0)
        corrected = (np.bincount(ties)[ties] == 1) & _first_to_use_their_means(model, hmms)
        average -= corrected[:, None] * (means - model.means) ** 2
        variances = np.where(known, np.maximum(average, variance_floor(model)), variances)
    return means, variances


def _first_to_use_their_means(model: HmmSet, hmms: Array) -> Array:
    """[gaussians]. HERest updates one HMM at a time, and forgets how far a shared mean has moved."""
    if np.bincount(model.mean_ties).max() == 1:
        return np.ones(model.gaussians, bool)
    turns, first_turns = np.full((2, max(model.gaussians, model.mean_ties.max() + 1)), len(model.hmm_names))
    updated = set(hmms.tolist())
    for turn, hmm in enumerate(hmm for hmm in herest_order(model) if hmm in updated):
        gaussians = model.component_gaussians[model.components_of(np.array(model.hmm_states[hmm]))]
        np.minimum.at(turns, gaussians, turn)
        np.minimum.at(first_turns, model.mean_ties[gaussians], turn)
    return turns[: model.gaussians] == first_turns[model.mean_ties]
