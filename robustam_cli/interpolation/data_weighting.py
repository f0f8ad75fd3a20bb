"""Data weighting: each source's statistics count by its weight. Fraga-Silva, Eqs. 4 to 6."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import Array, ratio
from robustam_cli.base.errors import InputError
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.source_weights import Weights
from robustam_cli.hmm.statistics import Statistics


def weighted(model: HmmSet, sources: Sequence[Statistics], weights: Weights) -> list[Statistics]:
    """Each source's statistics, scaled by its weights. Transitions follow the overall weights."""
    # An accumulator for transitions alone has no occupancies.
    sizes = np.array([part.occupancy.sum() or part.transition_counts.sum() for part in sources])
    if sizes.any() and not weights.overall @ sizes > 0:
        raise InputError("only sources with no frames have a weight above 0. Check the order of the weights.")
    overall, by_state = factors(weights.overall, sizes), factors(weights.of_states(model), sizes)
    by_component = by_state[model.component_states]
    by_gaussian = np.ones((model.gaussians, len(sources)))
    by_gaussian[model.component_gaussians] = by_component
    return [
        replace(
            part,
            occupancy=part.occupancy * by_gaussian[:, k],
            sums=part.sums * by_gaussian[:, k, None],
            squares=part.squares * by_gaussian[:, k, None],
            component_counts=part.component_counts * by_component[:, k],
            transition_counts=part.transition_counts * overall[k],
            examples=part.examples * by_state[:, k].any(),
        )
        for k, part in enumerate(sources)
    ]


def factors(weights: Array, sizes: Array) -> Array:
    """[..., sources]: the weights, scaled so that the sources in use keep their total occupancy.

    Priors, floors and criteria then keep their meaning. Equal weights give exactly 1, as does a source alone.
    """
    relative = weights / weights.max(axis=-1, keepdims=True)
    return relative * ratio(((relative > 0) * sizes).sum(axis=-1), (relative * sizes).sum(axis=-1))[..., None]
