"""Adding and removing transitions."""

from dataclasses import replace

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.hmm.hmmset import HmmSet


def with_transition(model: HmmSet, hmms: Array, source: int, target: int, probability: float) -> HmmSet:
    """Set one transition of these HMMs, and scale the rest of its row to make up 1. States count from 1."""
    if probability > 1:
        raise InputError(f"{probability:g} is no probability. Give one from 0 to 1.")
    matrices = list(model.transitions)
    for index, hmm in {model.hmm_transitions[hmm]: hmm for hmm in hmms}.items():
        matrix, name = matrices[index].astype(float), model.hmm_names[hmm]
        if not (1 <= source < len(matrix) and 1 < target <= len(matrix)):
            raise InputError(
                f'"{name}" has {len(matrix)} states, so it can have no transition from {source} to {target}. '
                "Correct the numbers, or the item list."
            )
        row = matrix[source - 1]
        row[target - 1] = 0
        if not (row.any() or probability):
            raise InputError(f'state {source} of "{name}" has no other way out. Add one first.')
        row *= (1 - probability) / (row.sum() or 1)
        row[target - 1] = probability if row.any() else 1
        matrices[index] = matrix
    return replace(model, transitions=tuple(matrices))
