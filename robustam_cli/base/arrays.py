"""Array helpers for data held as a struct of arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def offsets_of(lengths: Sequence[int] | Array) -> Array:
    """Where each run starts, and where the last ends, when runs of these lengths lie end to end."""
    return np.concatenate(([0], np.cumsum(lengths))).astype(np.int32)


def owners_of(offsets: Array) -> Array:
    """For each element, the run that it belongs to."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def elements_of(offsets: Array, runs: Array) -> Array:
    """The indices of the elements of the chosen runs, run after run."""
    lengths = offsets[runs + 1] - offsets[runs]
    starts = offsets_of(lengths)
    return np.arange(starts[-1]) + np.repeat(offsets[runs] - starts[:-1], lengths)


def sum_by(groups: Array, values: Array, count: int) -> Array:
    """Sum the rows of `values` that share a group; the result has `count` rows."""
    if values.ndim == 1:
        return np.bincount(groups, values, minlength=count).astype(np.float64)
    totals = np.zeros((count, *values.shape[1:]))
    if len(groups):
        order = np.argsort(groups, kind="stable")
        present, starts = np.unique(groups[order], return_index=True)
        totals[present] = np.add.reduceat(values[order], starts, dtype=np.float64)
    return totals


def ratio(numerator: Array, denominator: Array) -> Array:
    """The quotient, with zero wherever the denominator is not positive."""
    shape = np.broadcast(numerator, denominator).shape
    return np.divide(numerator, denominator, out=np.zeros(shape), where=denominator > 0)


def best_runs(values: Array) -> Array:
    """The largest sum of a run that ends at each place."""
    sums = values.cumsum()
    return sums - np.minimum.accumulate(np.minimum(sums, 0))


def widened(mask: Array, places: int) -> Array:
    """True wherever the mask is, and for so many places on each side."""
    return np.convolve(mask, np.ones(2 * places + 1))[places:-places] > 0


def percentiles(values: Array, *per_cent: float) -> list[float]:
    """As `np.percentile` gives them, which is slower and first imports `numpy.ma`."""
    places = np.array(per_cent) / 100 * (len(values) - 1)
    return np.interp(places, np.arange(len(values)), np.sort(values)).tolist()
