"""Re-estimation under a model's priors."""

from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import sum_by
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import Gaussian, Moments, gaussian_moments, state_moments
from robustam_cli.hmm.priors import Priors
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.training.update import MIN_EXAMPLES, update


def estimate(
    model: HmmSet,
    statistics: Statistics,
    priors: Priors | None,
    flags: str = "tmvw",
    min_examples: int = MIN_EXAMPLES,
) -> HmmSet:
    """MAP estimates if there are priors, which make one example enough; maximum likelihood otherwise."""
    if priors is None:
        return update(model, statistics, flags, min_examples)
    return update(model, with_priors(model, statistics, priors), flags, min_examples=1)


def with_priors(model: HmmSet, statistics: Statistics, priors: Priors) -> Statistics:
    """A conjugate prior acts as data, so the MAP estimate is the ML estimate from these statistics."""
    parents = np.zeros((model.states, 1 + 2 * model.dims))
    named = {s: name for s, name in model.macro_names.get("s", {}).items() if name in priors.parents}
    if named:
        stacked = Gaussian(*map(np.array, zip(*map(priors.parents.__getitem__, named.values()), strict=True)))
        frames = np.array([priors.own_weights.get(name, priors.state_weight) for name in named.values()])
        parents[list(named)] = Moments.of_gaussian(stacked, frames).values
    states = state_moments(model, statistics) + Moments(parents)
    centres = Moments.of_gaussian(states.estimate(), priors.gaussian_weight * (states.count > 0))

    alone = model.mixture_sizes[model.component_mixtures] == 1
    extra = np.where(alone[:, None], parents[model.component_states], centres.values[model.component_states])
    moments = gaussian_moments(statistics) + Moments(
        sum_by(model.component_gaussians, extra, model.gaussians)
    )
    allowed = np.concatenate([matrix.ravel() > 0 for matrix in model.transitions])
    return replace(
        statistics,
        occupancy=moments.count,
        sums=moments.sums,
        squares=moments.squares,
        component_counts=statistics.component_counts + priors.count_weight,
        transition_counts=statistics.transition_counts + priors.count_weight * allowed,
    )
