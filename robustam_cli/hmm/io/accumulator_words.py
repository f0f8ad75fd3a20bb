"""Between `Statistics`, which are raw sums for each Gaussian, and HERest's, which are centred and pooled."""

from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, ratio, sum_by
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.accumulator_layout import MARK, Layout, Vectors
from robustam_cli.hmm.statistics import Statistics

INT32_MAX = 2**31 - 1
FITTING_ROUNDS = 200  # of proportional fitting, to find occupancies that agree with both kinds of row


class Centred(NamedTuple):
    occupancy: Array  # [gaussians] Σγ
    sums: Array  # [gaussians, dims] Σγ(x − μ)
    squares: Array  # [gaussians, dims] Σγ(x − μ)²


def pack(model: HmmSet, layout: Layout, statistics: Statistics) -> tuple[Array, Array]:
    """HERest's words, and as float64 what they lose: exact examples, and each pooled Gaussian's own row."""
    sums = statistics.sums - statistics.occupancy[:, None] * model.means
    squares = statistics.squares - (statistics.sums + sums) * model.means
    centred = Centred(statistics.occupancy, sums, np.maximum(squares, 0, out=squares))

    words = np.zeros(layout.words, ">f4")
    words.view(">i4")[layout.examples] = np.minimum(statistics.examples[layout.hmms].round(), INT32_MAX)
    words.view(">i4")[layout.marks] = MARK
    words[layout.component_counts] = statistics.component_counts[layout.components]
    mixture_counts = np.add.reduceat(statistics.component_counts, model.mixture_offsets[:-1])
    words[layout.mixture_counts] = mixture_counts[layout.mixtures]
    transitions = statistics.transition_counts[layout.transitions]
    words[layout.transition_counts] = transitions
    words[layout.row_counts] = np.add.reduceat(transitions, layout.row_offsets)
    for vectors, values in ((layout.means, centred.sums), (layout.variances, centred.squares)):
        if vectors:
            vectors.put(words, _pool(vectors, values), _pool(vectors, centred.occupancy))
    own_rows = np.column_stack([part[layout.pooled] for part in centred])
    return words, np.concatenate([statistics.examples[layout.hmms], own_rows.ravel()])


def extra_size(model: HmmSet, layout: Layout) -> int:
    return len(layout.hmms) + len(layout.pooled) * (1 + 2 * model.dims)


def is_sound(layout: Layout, words: Array) -> bool:
    """Whether every number is finite, and no count is negative."""
    counts = (layout.examples, layout.component_counts, layout.mixture_counts, layout.transition_counts)
    return bool(np.isfinite(words).all()) and all((words[where] >= 0).all() for where in counts)


def unpack(model: HmmSet, layout: Layout, words: Array, extra: Array | None) -> Statistics:
    """The inverse of `pack`. Moments that the file lacks are those of the model itself."""
    component_counts, examples = np.zeros(len(model.weights)), np.zeros(len(model.hmm_names))
    transition_counts = np.zeros(model.transition_offsets[-1])
    component_counts[layout.components] = words[layout.component_counts]
    transition_counts[layout.transitions] = words[layout.transition_counts]
    examples[layout.hmms] = words.view(">i4")[layout.examples] if extra is None else extra[: len(examples)]

    occupancy, sums, squares = _apportion(model, layout, words, component_counts)
    if extra is not None:
        rows = extra[len(examples) :].reshape(-1, 1 + 2 * model.dims)
        occupancy[layout.pooled] = rows[:, 0]
        sums[layout.pooled], squares[layout.pooled] = np.hsplit(rows[:, 1:], 2)
    if not component_counts.any():
        component_counts = _component_counts(model, layout, words, occupancy)

    raw_sums = occupancy[:, None] * model.means
    raw_sums += sums
    sums += raw_sums
    sums *= model.means
    squares += sums
    return Statistics(occupancy, raw_sums, squares, component_counts, transition_counts, examples)


def _pool(vectors: Vectors, values: Array) -> Array:
    """From a value for each Gaussian to one for each row."""
    if not vectors.shared.any():
        return values[vectors.gaussians]
    return sum_by(vectors.rows, values, len(vectors.starts) + 1)[:-1]


def _apportion(model: HmmSet, layout: Layout, words: Array, component_counts: Array) -> Centred:
    """Each Gaussian's moments. Those that share a row divide it in proportion to their occupancy."""
    means, variances = layout.means, layout.variances
    rows = {vectors: vectors.get(words) for vectors in (variances, means) if vectors}
    if not component_counts.any():
        component_counts = _component_counts(model, layout, words, np.ones(model.gaussians))
    occupancy = sum_by(model.component_gaussians, component_counts, model.gaussians)
    for _ in range(FITTING_ROUNDS if len(layout.pooled) else 1):
        before = occupancy
        for vectors, (_, total) in rows.items():
            occupancy = np.where(vectors.shared, total * _fractions(vectors.rows, occupancy), total)
        if np.allclose(occupancy, before, rtol=1e-6):
            break

    def shares(vectors: Vectors, values: Array) -> Array:
        return values * _fractions(vectors.rows, occupancy)[:, None]

    sums = np.zeros(model.means.shape)
    if means:
        sums[:] = shares(means, rows[means][0]) if means.shared.any() else rows[means][0]
    if variances and not variances.shared.any():
        return Centred(occupancy, sums, rows[variances][0].astype(np.float64))
    shifts = ratio(sums**2, occupancy[:, None])  # what the move of each mean explains
    if not variances:
        return Centred(occupancy, sums, shifts + occupancy[:, None] * model.variances)
    scatter = rows[variances][0] - sum_by(variances.rows, shifts, len(variances.starts) + 1)[variances.rows]
    return Centred(occupancy, sums, shifts + shares(variances, scatter))


def _component_counts(model: HmmSet, layout: Layout, words: Array, occupancy: Array) -> Array:
    """Unless it updates weights, HERest counts only whole mixtures."""
    mixture_counts = np.zeros(model.states * model.streams)
    mixture_counts[layout.mixtures] = words[layout.mixture_counts]
    mixtures = model.component_mixtures
    return mixture_counts[mixtures] * _fractions(mixtures, occupancy[model.component_gaussians])


def _fractions(groups: Array, values: Array) -> Array:
    """Each value's share of its group's sum."""
    return ratio(values, np.bincount(groups, values)[groups])
