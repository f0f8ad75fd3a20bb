"""The null hypothesis, drawn from the new batch alone: how far apart are two random halves of its speakers?"""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, ratio
from robustam_cli.base.parallel import ordered_map
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.growth.distance import batches, gmms, stacked_components
from robustam_cli.growth.measures import Gmm, Measure, divergence
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import Gaussian, Moments, variance_floor
from robustam_cli.hmm.statistics import Statistics

log = logging.getLogger(__name__)

GROUPS = 16  # Speakers share this many sets of statistics, so memory does not grow with their number.
FEWEST_SPEAKERS = 8
STEADYING = 2.0  # frames of its old self that steady each Gaussian of the batch; a half gets half


class Null(NamedTuple):
    """Differences between halves, divided by 1/Γa + 1/Γb. NaN where a half had no data."""

    states: Array  # [states, halvings, parts] of the measure
    gaussians: Array  # [components, halvings, 1] of the divergence


def speaker_groups(corpus: Corpus) -> list[list[Utterance]]:
    """Up to `GROUPS` groups that share no speaker; with few speakers, that share no utterance."""
    if (speakers := len(corpus.by_speaker())) < FEWEST_SPEAKERS or speakers == len(corpus.utterances):
        log.warning(
            "the tests halve utterances, not speakers, and so may add too many states. "
            "Give %d or more speakers, named by utt2spk, --speakers or --speaker-mask.",
            FEWEST_SPEAKERS,
        )
    return corpus.folds(GROUPS, FEWEST_SPEAKERS)


def draw_null(
    model: HmmSet,
    groups: Sequence[Statistics],
    states: Array,
    measure: Measure,
    overall: Gaussian,
    halvings: int,
    jobs: int | None = None,
) -> Null:
    """For the chosen `states`. `model` gathered `groups`, and has a Gaussian for each component."""
    order = np.random.default_rng(0).permuted(np.tile(np.arange(len(groups)), (halvings, 1)), axis=1)
    sides = np.stack([order % 2 == 0, order % 2 == 1]).astype(np.float32)
    mixtures = model.mixtures_of(states)

    def compare(batch: Array) -> tuple[Array, Array, Array]:
        counts, a, b = _halves(model, groups, batch, sides, overall)
        of_states = scaled(measure(a, b), *counts.sum(axis=-1))
        return batch, of_states, scaled(divergence(a.gaussians, b.gaussians)[..., None], *counts)

    work = [mixtures[batch] for batch in batches(model, mixtures, copies=halvings)]
    null = None
    for batch, of_states, of_gaussians in ordered_map(compare, work, jobs, "Testing", "batch"):
        null = null or Null(
            np.zeros((model.states, halvings, of_states.shape[-1])),
            np.full((model.gaussians, halvings, 1), np.nan, np.float32),
        )
        null.states[batch // model.streams] += of_states.swapaxes(0, 1)
        null.gaussians[stacked_components(model, batch)] = of_gaussians.transpose(1, 2, 0, 3)
    assert null
    return null


def scaled(parts: Array, count_a: Array, count_b: Array) -> Array:
    """[..., parts] divided by 1/Γa + 1/Γb, the size of the noise in them."""
    enough = np.minimum(count_a, count_b) >= 1
    return parts * np.where(enough, ratio(count_a * count_b, count_a + count_b), np.nan)[..., None]


def significance(observed: Array, null: Array) -> tuple[Array, Array]:
    """The statistic Σ q / mean(q) and its p-value. `observed` is [tests, parts]; `null` [tests, halvings, parts]."""
    valid = ~np.isnan(null[..., 0])
    null, draws = np.nan_to_num(null), valid.sum(axis=1)
    means = ratio(np.abs(null).sum(axis=1), draws[:, None])
    statistic = ratio(np.nan_to_num(observed), means).sum(axis=-1)
    as_large = valid & (ratio(null, means[:, None]).sum(axis=-1) >= statistic[:, None])
    return statistic, (1 + as_large.sum(axis=1)) / (1 + draws)


def _halves(
    model: HmmSet, groups: Sequence[Statistics], batch: Array, sides: Array, overall: Gaussian
) -> tuple[Array, Gmm, Gmm]:
    """The occupancies [2, halvings, mixtures, gaussians], and the mixtures estimated from each side."""
    old, components = gmms(model, batch, overall), stacked_components(model, batch)
    columns = model.stream_masks[batch[0] % model.streams]
    centre, variance = overall.mean[columns], overall.variance[columns]
    raw = Moments.of(
        np.stack([group.occupancy[components] for group in groups]),
        np.stack([group.sums[components] for group in groups])[..., columns],
        np.stack([group.squares[components] for group in groups])[..., columns],
    )
    # Centred on the old means, the sums lose nothing in single precision.
    means = centre + old.means * np.sqrt(variance)
    centred = (
        raw.count,
        (raw.sums - raw.count[..., None] * means) / np.sqrt(variance),
        raw.scatter(means) / variance,
    )
    counts, sums, squares = (np.tensordot(sides, part.astype(np.float32), 1) for part in centred)

    steadied = counts + np.float32(STEADYING / 2)
    sums /= steadied[..., None]
    squares += (STEADYING / 2 * old.variances).astype(np.float32)
    squares /= steadied[..., None]
    squares -= sums**2
    np.maximum(squares, (variance_floor(model)[columns] / variance).astype(np.float32), out=squares)
    sums += old.means.astype(np.float32)
    weights = counts + (STEADYING / 2 * components.shape[1] * old.weights).astype(np.float32)
    weights /= weights.sum(axis=-1, keepdims=True)
    a, b = map(Gmm, weights, sums, squares, counts.sum(axis=-1))
    return counts, a, b
