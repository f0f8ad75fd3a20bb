"""Giving each mixture as many Gaussians as its data supports: split on trial, train, and merge what fails."""

from collections.abc import Sequence

import numpy as np

from robustam_cli.model.arrays import Array
from robustam_cli.model.hmmset import HmmSet
from robustam_cli.model.moments import Moments, component_moments
from robustam_cli.model.priors import Priors
from robustam_cli.model.statistics import Statistics, total
from robustam_cli.selection.criterion import Criterion
from robustam_cli.training.merging import merge_unsupported
from robustam_cli.training.mixtures import mix_up
from robustam_cli.training.reestimate import Gather, Schedule, Trained, reestimate

MOST_GAUSSIANS = 64
TRIAL = Schedule.exactly(4)
SETTLING = Schedule(most=4, fewest=2)
STILL_GROWING = 0.75  # the share of its size on trial that a mixture must keep to be split again
WORTH_A_ROUND = 0.05  # the share by which a round must enlarge the model for another to follow


def supported(model: HmmSet, folds: Sequence[Statistics], criterion: Criterion) -> HmmSet:
    """`model` less the Gaussians that these statistics do not support."""
    moments = Moments.of_folds(component_moments(model, fold) for fold in folds)
    return merge_unsupported(model, moments, criterion.fitted(model, total(folds).state_occupancy(model)))


def resize(
    model: HmmSet, folds: Sequence[Statistics], criterion: Criterion, most: int = MOST_GAUSSIANS
) -> HmmSet:
    """One step from statistics alone: merge what they do not support, and double each mixture that lost nothing."""
    merged = supported(model, folds, criterion)
    whole = merged.mixture_sizes == model.mixture_sizes
    return mix_up(merged, np.where(whole, np.minimum(2 * merged.mixture_sizes, most), 0))


def trial_sizes(history: Sequence[Array], most: int = MOST_GAUSSIANS) -> Array | None:
    """The size at which to try each mixture, given its size at the start and after each round; None to stop."""
    sizes = history[-1]
    if len(history) == 1:
        return np.minimum(2 * sizes, most)
    wanted = np.where(sizes >= STILL_GROWING * 2 * history[-2], np.minimum(2 * sizes, most), sizes)
    grew = sizes.sum() > (1 + WORTH_A_ROUND) * history[-2].sum()
    return wanted if grew and np.maximum(wanted, sizes).sum() > (1 + WORTH_A_ROUND) * sizes.sum() else None


def try_sizes(
    model: HmmSet, sizes: Array, gather: Gather, criterion: Criterion, priors: Priors | None
) -> Trained:
    """One round. The statistics that it returns are of the model before merging."""
    trial = reestimate(mix_up(model, sizes), gather, TRIAL, priors)
    return trial._replace(model=supported(trial.model, trial.folds, criterion))


def size_mixtures(
    model: HmmSet, gather: Gather, criterion: Criterion, priors: Priors | None, most: int = MOST_GAUSSIANS
) -> Trained:
    history = [model.mixture_sizes]
    while (sizes := trial_sizes(history, most)) is not None:
        model = try_sizes(model, sizes, gather, criterion, priors).model
        history.append(model.mixture_sizes)
    return reestimate(model, gather, SETTLING, priors)
