"""The Bayesian update of transitions, whose old counts follow from the occupancies."""

from collections.abc import Sequence

import numpy as np

from robustam_cli.base.arrays import Array, ratio
from robustam_cli.hmm.context import Context
from robustam_cli.hmm.growth import Wiring
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.training.update import LEAST_PROBABILITY


def with_new_durations(
    narrow: Sequence[Wiring], path: HmmSet, statistics: Statistics, before: Array, added: Array
) -> list[Wiring]:
    """Each row becomes the mean of its old self and the batch's estimate, weighted by the frames of its leaves.

    `path` gathered the statistics, and has the matrices of `narrow`. `before` and `added` are the frames of each leaf.
    The HMMs of a phone pool their counts, as they did when they shared a matrix.
    """
    phones: dict[tuple[str, bytes], list[int]] = {}
    for hmm, (name, (_, matrix)) in enumerate(zip(path.hmm_names, narrow, strict=True)):
        phones.setdefault((Context.parse(name).phone, (matrix > 0).tobytes()), []).append(hmm)
    updated = list(narrow)
    for hmms in phones.values():
        counts = sum(
            statistics.transition_matrix(path, index) for index in {path.hmm_transitions[h] for h in hmms}
        )
        places = [np.unique(column) for column in np.array([narrow[hmm][0] for hmm in hmms]).T]
        old, new = (np.array([frames[leaves].sum() for leaves in places]) for frames in (before, added))
        share = ratio(np.array([new.sum(), *new, 0]), np.array([(old + new).sum(), *(old + new), 0]))
        for hmm in hmms:
            updated[hmm] = narrow[hmm][0], _blended(narrow[hmm][1], np.asarray(counts), share)
    return updated


def _blended(matrix: Array, counts: Array, share: Array) -> Array:
    totals = counts.sum(axis=1, keepdims=True)
    if not totals.any():
        return matrix
    rows = matrix + share[:, None] * (totals > 0) * (ratio(counts, totals) - matrix)
    rows = np.where(matrix > 0, np.maximum(rows, LEAST_PROBABILITY), 0)
    return ratio(rows, rows.sum(axis=1, keepdims=True)).astype(np.float32)
