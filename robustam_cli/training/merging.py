"""Merging the Gaussians that a mixture's data does not support."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import Array, ratio, sum_by
from robustam_cli.criteria.criterion import Criterion
from robustam_cli.hmm.editing import take_components
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import Gaussian, Moments, variance_floor

PAIRS_AT_ONCE = 4096


def merge_unsupported(model: HmmSet, moments: Moments, criterion: Criterion) -> HmmSet:
    """Merge pairs of Gaussians until the criterion would split every remaining pair.

    `moments` is [components, folds]. A merged Gaussian has the mean and variance of its parts together.
    """
    heirs = np.arange(len(model.weights))
    for stream, columns in enumerate(model.stream_masks):
        own = np.flatnonzero(model.component_mixtures % model.streams == stream)
        data = Moments(moments.values[own][..., np.concatenate([[True], columns, columns])])
        mixtures = model.component_mixtures[own] // model.streams
        heirs[own] = own[_heirs(data, mixtures, criterion, variance_floor(model)[columns])]
    return merge_components(model, heirs)


def merge_components(model: HmmSet, heirs: Array) -> HmmSet:
    """Fold each component into its heir, a component of the same mixture that is its own heir."""
    kept, groups, sizes = np.unique(heirs, return_inverse=True, return_counts=True)
    whole = Moments(sum_by(groups, _weighted_components(model).values, len(kept)))
    merged = take_components(model, kept, np.bincount(model.component_mixtures[kept]), own=sizes > 1)
    means, variances = merged.means.copy(), merged.variances.copy()
    changed = merged.component_gaussians[sizes > 1]
    means[changed], variances[changed] = whole[sizes > 1].estimate(variance_floor(model))
    return replace(merged, weights=whole.count).with_gaussians(means, variances)


def heirs_within(model: HmmSet, most: int | Array) -> Array:
    """Heirs for `merge_components` that leave no mixture more than `most` Gaussians. The nearest merge first."""
    data, floor = _weighted_components(model), variance_floor(model)
    heirs, mixtures, excess = (
        np.arange(len(model.weights)),
        model.component_mixtures,
        model.mixture_sizes - most,
    )
    while (excess > 0).any():
        live = np.flatnonzero((heirs == np.arange(len(heirs))) & (excess[mixtures] > 0))
        first, second = (live[side] for side in _nearest_pairs(data[live], mixtures[live], floor))
        a, b = data[first], data[second]
        order = np.argsort(_spread(a + b, floor) - _spread(a, floor) - _spread(b, floor), kind="stable")
        for keep, drop in _disjoint(first[order], second[order]):
            if excess[mixtures[keep]] > 0:
                data.values[keep] += data.values[drop]
                heirs[drop] = keep
                excess[mixtures[keep]] -= 1
        heirs = heirs[heirs]
    return heirs


def _weighted_components(model: HmmSet) -> Moments:
    """[components]: each one's Gaussian, with its weight for a count."""
    parts = Gaussian(model.means[model.component_gaussians], model.variances[model.component_gaussians])
    return Moments.of_gaussian(parts, model.weights + 1e-12)


def shared_information(a: Gaussian, b: Gaussian, weight: Array) -> Array:
    """What a frame tells of which Gaussian drew it, in nats: 0 if they coincide, and at most H(weight).

    The log ratio of the densities is a sum over dimensions, so it is taken as normal and integrated by quadrature.
    """
    points, masses = np.polynomial.hermite_e.hermegauss(12)
    information = np.zeros(len(weight))
    for own, other, share in ((a, b, weight), (b, a, 1 - weight)):
        spread, distance = own.variance / other.variance, (own.mean - other.mean) ** 2 / other.variance
        mean = 0.5 * (spread + distance - 1 - np.log(spread)).sum(axis=-1)
        deviation = np.sqrt((0.5 * (spread - 1) ** 2 + spread * distance).sum(axis=-1))
        log_ratio = mean[:, None] + deviation[:, None] * points
        surprise = np.logaddexp(np.log(share)[:, None], np.log1p(-share)[:, None] - log_ratio)
        information -= share * (surprise @ masses) / masses.sum()
    return np.maximum(information, 0)


def _heirs(data: Moments, mixtures: Array, criterion: Criterion, floor: Array) -> Array:
    values, heirs = data.values.copy(), np.arange(len(mixtures))
    states = Moments(sum_by(mixtures, values, mixtures.max() + 1))
    overall = states.sum().sum().estimate(floor)
    priors = criterion.hand_down_from_root(
        states, Gaussian(overall.mean[None], overall.variance[None]), floor
    )
    costs = np.array([criterion.cost(states[state], 1) for state in range(len(states.count))])
    open_ = np.ones(len(heirs), bool)
    while True:
        live = np.flatnonzero(open_ & (heirs == np.arange(len(heirs))))
        first, second = (
            live[side] for side in _nearest_pairs(Moments(values[live]).sum(axis=1), mixtures[live], floor)
        )
        prior = type(priors)(*(part[mixtures[first]] for part in priors))
        margins = (
            _worth(Moments(values[first]), Moments(values[second]), criterion, prior, floor)
            - costs[mixtures[first]]
        )
        merged = np.zeros(len(heirs), bool)
        order = np.argsort(margins)[: np.count_nonzero(margins < 0)]
        for keep, drop in _disjoint(first[order], second[order]):
            merged[keep] = merged[drop] = True
            values[keep] += values[drop]
            heirs[drop] = keep
        if not merged.any():
            return heirs
        heirs = heirs[heirs]
        open_ = np.isin(mixtures, mixtures[merged])


def _disjoint(first: Array, second: Array) -> Iterator[tuple[int, int]]:
    """The pairs, in order, less those that share a member with one already given."""
    taken: set[int] = set()
    for pair in zip(first.tolist(), second.tolist(), strict=True):
        if taken.isdisjoint(pair):
            taken.update(pair)
            yield pair


def _worth(a: Moments, b: Moments, criterion: Criterion, prior: Gaussian, floor: Array) -> Array:
    """What keeping two Gaussians apart gains.

    A tree knows which side each frame is on. A mixture must guess, which costs it the shared information.
    """
    whole_a, whole_b = a.sum(axis=1), b.sum(axis=1)
    count = whole_a.count + whole_b.count
    weight = np.clip(ratio(whole_a.count, count), 1e-9, 1 - 1e-9)
    weights = criterion.log_weights(np.stack([whole_a.count, whole_b.count], axis=-1))
    if weights is None:
        guessing = count * shared_information(whole_a.estimate(floor), whole_b.estimate(floor), weight)
        weights = -criterion.frame_weight * guessing
    gain = criterion.gain(a + b, a, b, prior, floor) + weights
    return np.where(np.minimum(whole_a.count, whole_b.count) < criterion.min_occupancy, -1e30, gain)


def _nearest_pairs(data: Moments, mixtures: Array, floor: Array) -> tuple[Array, Array]:
    """Each Gaussian with the one in its mixture that it can join at the least loss of likelihood."""
    alone = _spread(data, floor)
    least, partners = np.full(len(mixtures), np.inf), np.full(len(mixtures), -1)
    for gap in range(1, np.bincount(mixtures, minlength=1).max()):
        lefts = np.flatnonzero(mixtures[:-gap] == mixtures[gap:])
        for start in range(0, len(lefts), PAIRS_AT_ONCE):
            left = lefts[start : start + PAIRS_AT_ONCE]
            losses = _spread(data[left] + data[left + gap], floor) - alone[left] - alone[left + gap]
            for own, other in ((left, left + gap), (left + gap, left)):
                better = losses < least[own]
                least[own[better]], partners[own[better]] = losses[better], other[better]
    paired = np.flatnonzero(partners >= 0)
    pairs = np.unique(np.sort(np.stack([paired, partners[paired]], axis=1)), axis=0)
    return pairs[:, 0], pairs[:, 1]


def _spread(moments: Moments, floor: Array) -> Array:
    return moments.count * np.log(moments.estimate(floor).variance.astype(np.float32)).sum(axis=-1)
