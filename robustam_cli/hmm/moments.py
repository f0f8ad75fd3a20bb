"""The sufficient statistics of a diagonal Gaussian."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, ratio, sum_by
from robustam_cli.hmm.hmmset import LOG_2PI, HmmSet
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.kernels import core


class Gaussian(NamedTuple):
    mean: Array  # [..., dims]
    variance: Array

    def floored(self, floor: Array | float) -> "Gaussian":
        return Gaussian(self.mean, np.maximum(self.variance, floor))


@dataclass(frozen=True, eq=False)
class Moments:
    """(n, Σx, Σx²) side by side in the last axis of one array, so that they add and index as one."""

    values: Array  # [..., 1 + 2 dims]

    @classmethod
    def of(cls, count: Array, sums: Array, squares: Array) -> "Moments":
        return cls(np.concatenate([np.asarray(count, float)[..., None], sums, squares], axis=-1))

    @classmethod
    def of_frames(cls, frames: Array) -> "Moments":
        wide = frames.astype(np.float64)
        return cls.of(np.array(len(wide)), wide.sum(axis=0), np.einsum("td,td->d", wide, wide))

    @classmethod
    def of_gaussian(cls, gaussian: Gaussian, count: Array | float) -> "Moments":
        """What `count` frames with exactly this mean and variance would give."""
        moments = cls(np.empty((*gaussian.mean.shape[:-1], 1 + 2 * gaussian.mean.shape[-1])))
        moments.count[...], moments.sums[...] = 1, gaussian.mean
        np.add(np.square(moments.sums, out=moments.squares), gaussian.variance, out=moments.squares)
        moments.values[...] *= np.asarray(count)[..., None]
        return moments

    @classmethod
    def of_folds(cls, folds: Iterable["Moments"]) -> "Moments":
        """[..., folds]."""
        return cls(np.stack([fold.values for fold in folds], axis=-2))

    @property
    def dims(self) -> int:
        return self.values.shape[-1] // 2

    @property
    def count(self) -> Array:
        return self.values[..., 0]

    @property
    def sums(self) -> Array:
        return self.values[..., 1 : 1 + self.dims]

    @property
    def squares(self) -> Array:
        return self.values[..., 1 + self.dims :]

    def __getitem__(self, index: Any) -> "Moments":
        return Moments(self.values[index])

    def merge(self, other: "Moments") -> None:
        self.values[...] += other.values

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(self.values + other.values)

    def __sub__(self, other: "Moments") -> "Moments":
        return Moments(self.values - other.values)

    def __mul__(self, factor: float) -> "Moments":
        return Moments(self.values * factor)

    def sum(self, axis: int = 0) -> "Moments":
        alone = self.values.shape[axis] == 1  # as the folds are, for most criteria
        return Moments(self.values.squeeze(axis) if alone else self.values.sum(axis=axis))

    def estimate(self, floor: Array | float = 0.0) -> Gaussian:
        """The maximum-likelihood Gaussian, with its variance floored."""
        inverse = ratio(np.ones(()), self.count)[..., None]
        mean = self.sums * inverse
        return Gaussian(mean, np.maximum(self.squares * inverse - mean**2, floor))

    def posterior(self, prior: Gaussian, tau: Array | float, floor: Array | float = 0.0) -> Gaussian:
        """The MAP Gaussian under a normal-gamma prior that is worth `tau` frames."""
        return (self + Moments.of_gaussian(prior, tau) if np.any(tau) else self).estimate(floor)

    def scatter(self, mean: Array) -> Array:
        """Σ(x − mean)²."""
        return self.squares - mean * (2 * self.sums - self.count[..., None] * mean)

    def log_likelihood(self, gaussian: Gaussian) -> Array:
        """Of the frames that these moments summarise."""
        constant = self.dims * LOG_2PI + np.log(gaussian.variance).sum(axis=-1)
        return -0.5 * (self.count * constant + (self.scatter(gaussian.mean) / gaussian.variance).sum(axis=-1))

    def best_log_likelihood(self, floor: Array) -> Array:
        """`log_likelihood(estimate(floor))`, compiled."""
        rows = self.values.reshape(-1, self.values.shape[-1])
        return core.best_log_likelihoods(rows, floor).reshape(self.values.shape[:-1])


def gaussian_moments(statistics: Statistics) -> Moments:
    return Moments.of(statistics.occupancy, statistics.sums, statistics.squares)


def component_moments(model: HmmSet, statistics: Statistics) -> Moments:
    """[components]: a Gaussian that several mixtures share is divided by their counts."""
    gaussians = model.component_gaussians
    shares = ratio(statistics.component_counts, statistics.occupancy[gaussians])
    return Moments(gaussian_moments(statistics).values[gaussians] * shares[:, None])


def state_moments(model: HmmSet, statistics: Statistics) -> Moments:
    """[states]: each state's frames, pooled over its Gaussians."""
    return _pool(model, component_moments(model, statistics))


def implied_state_moments(model: HmmSet, occupancy: Array) -> Moments:
    """[states]: the moments of the data that trained `model`, given only each state's occupancy."""
    gaussians = Gaussian(model.means[model.component_gaussians], model.variances[model.component_gaussians])
    return _pool(model, Moments.of_gaussian(gaussians, occupancy[model.component_states] * model.weights))


def variance_floor(model: HmmSet) -> Array:
    """[dims]: the model's floor, and never so low that a density becomes infinite."""
    least = 1e-6 * model.variances.mean(axis=0, dtype=np.float64)
    return least if model.variance_floor is None else np.maximum(model.variance_floor, least)


def _pool(model: HmmSet, components: Moments) -> Moments:
    if model.streams > 1:
        masks = model.gaussian_masks[model.component_gaussians]
        count, sums, squares = components.count, components.sums, components.squares
        components = Moments.of(count / model.streams, sums * masks, squares * masks)
    if len(components.count) == model.states:
        return components
    return Moments(sum_by(model.component_states, components.values, model.states))
