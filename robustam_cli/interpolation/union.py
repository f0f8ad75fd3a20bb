"""GMM interpolation: each state becomes the weighted union of the sources' Gaussians."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import Array, sum_by
from robustam_cli.hmm.editing import take_components
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.source_weights import Interpolated, Weights
from robustam_cli.training.merging import heirs_within, merge_components


def interpolate(models: Sequence[HmmSet], weights: Weights) -> Interpolated:
    """f(x) = Σ αk fk(x) in each state: Fraga-Silva, Eq. 2. The models have the same state indices and HMMs."""
    first = models[0]
    sources = np.repeat(np.arange(len(models)), [len(model.weights) for model in models])
    mixtures = np.concatenate([model.component_mixtures for model in models])
    stack = _stacked(models)
    weighted = stack.weights * weights.of_states(first)[mixtures // first.streams, sources]
    order = np.argsort(mixtures, kind="stable")
    kept = order[weighted[order].astype(np.float32) > 0]
    union = take_components(replace(stack, weights=weighted), kept, np.bincount(mixtures[kept]))
    transitions = tuple(
        np.average(matrices, axis=0, weights=weights.overall)
        for matrices in zip(*(model.transitions for model in models), strict=True)
    )
    shares = stack.weights[kept, None] * np.eye(len(models))[sources[kept]]
    return Interpolated(replace(union, transitions=transitions), shares, weights.overall)


def reduced(model: Interpolated, most: int) -> Interpolated:
    """With at most `most` Gaussians in a mixture. A merged Gaussian has the shares of all its parts."""
    heirs = heirs_within(model.hmms, most)
    kept, groups = np.unique(heirs, return_inverse=True)
    return replace(
        model, hmms=merge_components(model.hmms, heirs), shares=sum_by(groups, model.shares, len(kept))
    )


def _stacked(models: Sequence[HmmSet]) -> HmmSet:
    """Every model's Gaussians and components, end to end, for `take_components` to choose from."""

    def joined(name: str) -> Array:
        return np.concatenate([getattr(model, name) for model in models])

    def renumbered(name: str, counts: list[int]) -> Array:
        starts = np.cumsum([0, *counts[:-1]])
        return joined(name) + np.repeat(starts, [len(getattr(model, name)) for model in models])

    floors = [model.variance_floor for model in models if model.variance_floor is not None]
    return replace(
        models[0],
        means=joined("means"),
        variances=joined("variances"),
        weights=joined("weights"),
        mean_ties=renumbered("mean_ties", [model.mean_ties.max() + 1 for model in models]),
        variance_ties=renumbered("variance_ties", [model.variance_ties.max() + 1 for model in models]),
        component_gaussians=renumbered("component_gaussians", [model.gaussians for model in models]),
        variance_floor=np.min(floors, axis=0) if floors else None,
        macro_names={letter: names for letter, names in models[0].macro_names.items() if letter not in "muv"},
    )
