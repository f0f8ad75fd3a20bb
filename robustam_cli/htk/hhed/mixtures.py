"""Edits that change the sizes of mixtures: MU, MD and PS."""

import logging
from dataclasses import replace
from itertools import pairwise

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.hmm.editing import take_components
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.mmf_gaps import Numbering, numbering_of
from robustam_cli.hmm.io.mmf_tokens import LARGEST_SIZE
from robustam_cli.htk.defunct import without_defunct
from robustam_cli.htk.hhed.item_selection import Selection
from robustam_cli.htk.hhed.sharing import untie
from robustam_cli.training.mixtures import mix_up

log = logging.getLogger(__name__)

NARROW = 4  # standard deviations below the model's average GCONST


def grown(model: HmmSet, mixtures: Array, size: Array | int, more: bool = False) -> HmmSet:
    """Give these mixtures `size` Gaussians, or that many `more` than they have places for. Empty places fill first."""
    model = without_defunct(model, numbering_of(model))
    places, numbers = numbering_of(model)
    sizes = model.mixture_sizes
    sizes[mixtures] = np.maximum(size + more * places[mixtures], sizes[mixtures])
    if sizes.max() > LARGEST_SIZE:
        raise InputError(f"an MMF holds at most {LARGEST_SIZE} Gaussians a mixture. Ask for fewer.")
    split = mix_up(model, sizes, decay=1.0, spared=_narrow(model, sizes))
    split = untie(split, Selection("v", _halves(model, split), []))
    if (places == model.mixture_sizes).all():
        return split
    filled = []
    for taken, size in zip(np.split(numbers, model.mixture_offsets[1:-1]), sizes, strict=True):
        filled += [*taken, *[n for n in range(1, size + 1) if n not in taken][: size - len(taken)]]
    order = np.lexsort((np.array(filled), split.component_mixtures))
    numbering = Numbering(np.maximum(places, sizes), np.array(filled)[order])
    return without_defunct(take_components(split, order, sizes), numbering)


def _halves(model: HmmSet, split: HmmSet) -> Array:
    """The components of `split` that came of a split."""
    shifts = split.mixture_offsets - model.mixture_offsets
    old, weights = (
        np.arange(len(model.weights)) + shifts[model.component_mixtures],
        np.zeros_like(split.weights),
    )
    weights[old] = model.weights
    return np.flatnonzero(weights != split.weights)


def _narrow(model: HmmSet, sizes: Array) -> Array:
    """[components]: those that have so collapsed that a split would be wasted on them."""
    gconsts = model.gconsts[model.component_gaussians]
    narrow = gconsts < model.gconsts.mean() - NARROW * model.gconsts.std() - 1e-4
    if count := (narrow & (sizes > model.mixture_sizes)[model.component_mixtures]).sum():
        log.warning("%d Gaussians have very small variances, so others are split first.", count)
    return narrow


def shrunk(model: HmmSet, mixtures: Array, size: Array | int) -> HmmSet:
    """Merge, again and again, the two Gaussians of each mixture whose union loses the least likelihood."""
    model = without_defunct(model, numbering_of(model))
    places, numbers = numbering_of(model)
    gaussians, offsets = model.component_gaussians, model.mixture_offsets
    parts = [
        rows.astype(float) for rows in (model.weights, model.means[gaussians], model.variances[gaussians])
    ]
    kept = [list(range(start, end)) for start, end in pairwise(offsets)]
    merged, places, numbers = np.zeros(len(gaussians), bool), places.copy(), numbers.copy()
    for mixture, wanted in np.broadcast(mixtures, size):
        own = kept[mixture] = _closed_up(kept[mixture], numbers)
        while len(own) > max(wanted, 1):
            first, second = _merge_nearest(own, *parts)
            merged[own[first]] = True
            own[second] = own[-1]
            own.pop()
        places[mixture], numbers[own] = len(own), np.arange(1, len(own) + 1)
    components = np.concatenate(kept)
    weights, means, variances = (rows[components] for rows in parts)
    smaller = take_components(model, components, np.array([len(own) for own in kept]), merged[components])
    firsts = np.unique(smaller.component_gaussians, return_index=True)[1]
    smaller = replace(smaller, weights=weights).with_gaussians(means[firsts], variances[firsts])
    return without_defunct(smaller, Numbering(places, numbers[components]))


def _closed_up(components: list[int], numbers: Array) -> list[int]:
    """The last components move into the empty places."""
    at = dict(zip(numbers[components].tolist(), components, strict=True))
    beyond = [at[number] for number in at if number > len(at)]
    return [at[number] if number in at else beyond.pop() for number in range(1, len(at) + 1)]


def _merge_nearest(own: list[int], weights: Array, means: Array, variances: Array) -> tuple[int, int]:
    """The positions of the pair. Their union is written over the first."""
    positions = np.array(np.triu_indices(len(own), 1))
    pairs = np.array(own)[positions]
    weight = weights[pairs].sum(axis=0)
    shares = (weights[pairs] / weight)[..., None]
    mean = (shares * means[pairs]).sum(axis=0)
    variance = (shares * (variances[pairs] + (means[pairs] - mean) ** 2)).sum(axis=0)
    apart = (weights[pairs] * np.log(variances[pairs]).sum(axis=-1)).sum(axis=0)
    best = (weight * np.log(variance).sum(axis=-1) - apart).argmin()
    first = pairs[0, best]
    weights[first], means[first], variances[first] = weight[best], mean[best], variance[best]
    return positions[0, best], positions[1, best]


def sized_by_occupancy(model: HmmSet, occupancy: Array, average: float, power: float, steps: float) -> HmmSet:
    """Sizes follow a power of each state's frames. A mixture that must grow takes the first of `steps` equal ratios."""
    shares = np.repeat(occupancy**power, model.streams)
    if not shares.any():
        raise InputError("no state has any frames. Load the occupancies of this model.")
    now, ideal = model.mixture_sizes, average * shares / shares.mean()
    ideal = np.where(ideal > now, now * (ideal / now) ** (1 / max(steps, 1)), ideal)
    sizes = np.maximum(ideal + 0.5, 1).astype(int)
    more, fewer = np.flatnonzero(sizes > now), np.flatnonzero(sizes < now)
    return shrunk(grown(model, more, sizes[more]), fewer, sizes[fewer])
