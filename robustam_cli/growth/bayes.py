"""Mixtures as the frames that they stand for, so that a Bayesian update is a sum."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, sum_by
from robustam_cli.hmm.editing import take_components, take_states
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import Gaussian, Moments, gaussian_moments, variance_floor
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.training.update import LEAST_PROBABILITY


class Components(NamedTuple):
    """Components that are to be put into a model."""

    mixtures: Array  # [components] that each belongs to
    moments: Moments  # [components]

    def take(self, chosen: Array) -> "Components":
        return Components(self.mixtures[chosen], self.moments[chosen])

    def in_order(self) -> "Components":
        """As a model holds them."""
        return self.take(np.argsort(self.mixtures, kind="stable"))


def untied(model: HmmSet) -> HmmSet:
    """`model` with Gaussian i for component i."""
    components = np.arange(len(model.weights))
    return take_components(model, components, model.mixture_sizes, own=np.ones(len(components), bool))


def gaussians_of(model: HmmSet) -> Gaussian:
    """[components]."""
    return Gaussian(model.means[model.component_gaussians], model.variances[model.component_gaussians])


def implied_moments(model: HmmSet, occupancy: Array) -> Moments:
    """[components]: a normal-gamma prior that is worth each Gaussian's share of its state's frames."""
    return Moments.of_gaussian(gaussians_of(model), occupancy[model.component_states] * model.weights + 1e-6)


def posterior(prior: HmmSet, statistics: Statistics, tau: float) -> HmmSet:
    """MAP mixtures, where each Gaussian of the untied model `prior` is worth `tau` frames."""
    moments = gaussian_moments(statistics) + Moments.of_gaussian(gaussians_of(prior), tau)
    counts = statistics.occupancy + tau * prior.mixture_sizes[prior.component_mixtures] * prior.weights
    weighted = replace(prior, weights=_weights(prior.component_mixtures, counts))
    return weighted.with_gaussians(*moments.estimate(variance_floor(prior)))


def with_components(model: HmmSet, parents: Array, new: Components) -> HmmSet:
    """`model` with a further state like each of `parents`, and with `new` in place of the mixtures that it names."""
    model = take_states(model, np.concatenate([np.arange(model.states), parents]))
    kept = np.flatnonzero(~np.isin(model.component_mixtures, new.mixtures))
    mixtures = np.concatenate([model.component_mixtures[kept], new.mixtures])
    order = np.argsort(mixtures, kind="stable")
    sources = np.concatenate([kept, model.mixture_offsets[new.mixtures]])[order]
    changed = order >= len(kept)
    result = take_components(model, sources, np.bincount(mixtures), own=changed)

    moments, gaussians = new.moments[order[changed] - len(kept)], result.component_gaussians[changed]
    means, variances, weights = result.means.copy(), result.variances.copy(), result.weights.copy()
    means[gaussians], variances[gaussians] = moments.estimate(variance_floor(model))
    weights[changed] = _weights(mixtures[order][changed], moments.count)
    return replace(result, weights=weights).with_gaussians(means, variances)


def absorb(old: Components, new: Moments, heirs: Array, apart: Array) -> Components:
    """Add each of `new` to its heir among `old`; or, where `apart`, put it beside its heir."""
    merged = old.moments.values + sum_by(heirs[~apart], new.values[~apart], len(old.mixtures))
    return joined(
        Components(old.mixtures, Moments(merged)), Components(old.mixtures[heirs[apart]], new[apart])
    )


def joined(*parts: Components) -> Components:
    return Components(
        np.concatenate([part.mixtures for part in parts]),
        Moments(np.concatenate([part.moments.values for part in parts])),
    )


def _weights(mixtures: Array, counts: Array) -> Array:
    floored = np.maximum(counts / np.bincount(mixtures, counts)[mixtures], LEAST_PROBABILITY)
    return floored / np.bincount(mixtures, floored)[mixtures]


def ranks_within(groups: Array, keys: Array) -> Array:
    """Each element's place in its group, from 0 for the least key."""
    order = np.lexsort((keys, groups))
    ranks = np.empty(len(order), int)
    ranks[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return ranks
