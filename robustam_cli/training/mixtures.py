"""Growing mixtures by splitting their Gaussians."""

from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.hmm.editing import take_components
from robustam_cli.hmm.hmmset import HmmSet

PERTURBATION = 0.2  # standard deviations
LARGEST_MIXTURE = 32767


def mix_up(model: HmmSet, size: int | Array, decay: float = 0.5, spared: Array | None = None) -> HmmSet:
    """Give each mixture at least `size` Gaussians (one number, or one a mixture), as HHEd's MU does.

    The heaviest is split first, but none twice before all have been split once. Each further split of one
    Gaussian moves `decay` times as far as the last: HHEd's equal steps make twins, which no training can part.
    Components marked in `spared` are split only in a mixture that has no other.
    """
    sizes = np.maximum(model.mixture_sizes, size)
    ranks = np.zeros(len(model.weights)) if spared is None else spared * LARGEST_MIXTURE
    sources, weights, shifts = [], [], []
    for start, end, wanted in zip(model.mixture_offsets, model.mixture_offsets[1:], sizes, strict=False):
        source, weight = list(range(start, end)), model.weights[start:end].tolist()
        shift, splits = [0.0] * len(source), [0] * len(source)
        while len(source) < wanted:
            k = max(range(len(source)), key=lambda k: weight[k] - splits[k] - ranks[source[k]])
            weight[k] /= 2
            splits[k] += 1
            source.append(source[k])
            weight.append(weight[k])
            splits.append(splits[k])
            step = PERTURBATION * decay ** (splits[k] - 1)
            shift.append(shift[k] - step)
            shift[k] += step
        sources += source
        weights += weight
        shifts += shift
    return _split(model, np.array(sources), sizes, np.array(weights), np.array(shifts))


def _split(model: HmmSet, sources: Array, sizes: Array, weights: Array, shifts: Array) -> HmmSet:
    grown = take_components(model, sources, sizes, own=np.bincount(sources)[sources] > 1)
    means = grown.means.copy()
    means[grown.component_gaussians] += shifts[:, None] * np.sqrt(grown.variances[grown.component_gaussians])
    return replace(grown, weights=weights).with_gaussians(means, grown.variances)
