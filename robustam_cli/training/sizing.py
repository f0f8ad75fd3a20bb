"""Giving each mixture as many Gaussians as its data supports: grow too many, and merge what fails."""

from collections.abc import Sequence

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.criteria.criterion import Criterion
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import Moments, component_moments
from robustam_cli.hmm.priors import Priors
from robustam_cli.hmm.statistics import Statistics, total
from robustam_cli.passes.accumulation import Gather
from robustam_cli.training.merging import merge_unsupported
from robustam_cli.training.mixtures import mix_up
from robustam_cli.training.reestimate import Schedule, Trained, reestimate

MOST_GAUSSIANS = 64
FRAMES_ON_TRIAL = 100  # for each Gaussian of a mixture at its largest; every criterion wants more
AFTER_A_CHANGE = Schedule.exactly(2)
WORTH_A_ROUND = 0.2  # the share by which a round must change the mixtures for another to follow
MOST_MERGING_ROUNDS = 4


def supported(model: HmmSet, folds: Sequence[Statistics], criterion: Criterion) -> HmmSet:
    """`model` less the Gaussians that these statistics do not support."""
    moments = Moments.of_folds([component_moments(model, fold) for fold in folds])
    return merge_unsupported(model, moments, criterion.fitted(model, total(folds).state_occupancy(model)))


def resize(
    model: HmmSet, folds: Sequence[Statistics], criterion: Criterion, most: int = MOST_GAUSSIANS
) -> HmmSet:
    """One step from statistics alone: merge what they do not support, and double each mixture that lost nothing."""
    merged = supported(model, folds, criterion)
    whole = merged.mixture_sizes == model.mixture_sizes
    return mix_up(merged, np.where(whole, np.minimum(2 * merged.mixture_sizes, most), 0))


def overgrow(model: HmmSet, gather: Gather, priors: Priors | None, most: int | Array) -> Trained:
    """Split and train until each mixture is larger than its data will support, or has `most` Gaussians.

    The halves of a Gaussian drift apart only over many passes, so a split cannot be judged soon after it is made.
    """
    trained = reestimate(model, gather, Schedule.exactly(1), priors)
    while True:
        sizes = trained.model.mixture_sizes
        occupancy = np.repeat(total(trained.folds).state_occupancy(trained.model), model.streams)
        ceiling = np.minimum(occupancy // FRAMES_ON_TRIAL, most).astype(int)
        if (ceiling <= sizes * (1 + WORTH_A_ROUND) + (sizes > 1)).all():
            return trained
        wanted = np.minimum(ceiling, sizes * np.where(ceiling > 8 * sizes, 4, 2))
        trained = trained.then(reestimate(mix_up(trained.model, wanted), gather, AFTER_A_CHANGE, priors))


def prune(model: HmmSet, gather: Gather, criterion: Criterion, priors: Priors | None) -> Trained:
    """Merge what the criterion does not support and train what is left, until little more is lost."""
    trained = reestimate(model, gather, Schedule.exactly(1), priors)
    for _ in range(MOST_MERGING_ROUNDS):
        merged = supported(trained.model, trained.folds, criterion)
        lost = 1 - merged.gaussians / trained.model.gaussians
        trained = trained.then(reestimate(merged, gather, AFTER_A_CHANGE, priors))
        if lost < WORTH_A_ROUND:
            break
    return trained


def size_mixtures(
    model: HmmSet, gather: Gather, criterion: Criterion, priors: Priors | None, most: int
) -> Trained:
    grown = overgrow(model, gather, priors, most)
    return grown.then(prune(grown.model, gather, criterion, priors))
