"""Choosing features by how well they tell apart the phones of speakers whom LDA has not seen."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, ratio, sum_by
from robustam_cli.passes.phone_means import PhoneMeans
from robustam_cli.passes.scatter import Scatter, total_scatter
from robustam_cli.training.lda import estimate_lda

# Shares of the errors that must be saved. Smaller gains do not reach the words: the labels come from MFCCs and so
# flatter those, and a phone's mean is far cheaper to estimate in more dimensions than a tied state is.
WORTH_JOINING, WORTH_MORE_DIMS = 0.05, 0.1


class Choice(NamedTuple):
    candidate: int
    joins: bool
    dims: int
    errors: float  # the share of the held-out phones that were taken for another


def choose(folds: Sequence[PhoneMeans], own: int, sizes: Sequence[int], smoothing: float) -> Choice:
    """A candidate's first `own` columns are its own, and any others may be joined to them. `sizes` ascend."""
    count, width = folds[0].columns.shape
    alone = np.array([phone_errors(folds, candidate, own, sizes, smoothing) for candidate in range(count)])
    best = int(alone.min(axis=1).argmin())
    errors, joins = alone[best], False
    if width > own:
        joined = phone_errors(folds, best, width, sizes, smoothing)
        if joined.min() < (1 - WORTH_JOINING) * errors.min():
            errors, joins = joined, True
    size = int(np.argmax((1 - WORTH_MORE_DIMS) * errors <= errors.min()))
    return Choice(best, joins, min(sizes[size], width if joins else own), float(errors[size]))


def phone_errors(
    folds: Sequence[PhoneMeans], candidate: int, width: int, sizes: Sequence[int], smoothing: float
) -> Array:
    """[sizes]: the share of each fold's phones that lie nearer to another phone's mean, as the other folds have it."""
    errors, total = np.zeros(len(sizes)), 0
    columns, speech = folds[0].columns[candidate, :width], folds[0].phone_of_state >= 0
    phones = folds[0].phone_of_state[speech]
    for held in folds:
        rest = total_scatter([fold.scatter.block(candidate) for fold in folds if fold is not held])
        rest = Scatter(rest.counts, rest.sums[:, :width], rest.products[:, :width, :width])
        matrix = estimate_lda(rest, min(max(sizes), width), smoothing)
        counts, sums = (sum_by(phones, each[speech], phones.max() + 1) for each in (rest.counts, rest.sums))
        centres = ratio(sums, counts[:, None]) @ matrix.T
        points = np.vstack([means[:, columns] for means in held.means]) @ matrix.T
        for index, dims in enumerate(sizes):
            distances = (centres[:, :dims] ** 2).sum(axis=1) - 2 * points[:, :dims] @ centres[:, :dims].T
            nearest = np.where(counts > 0, distances, np.inf).argmin(axis=1)
            errors[index] += np.count_nonzero(nearest != np.concatenate(held.phones))
        total += len(points)
    return errors / max(total, 1)
