"""The parallel states of a grown model, and the occupancies that pass from epoch to epoch."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.hmm.hmmset import HmmSet

Wiring = tuple[tuple[int, ...], Array]  # an HMM's states and its transition matrix

ContextMoments = dict[tuple[str, int], Array]  # by a triphone's name and a position in it: (n, Σx, Σx²)
BRANCH_MARK = "_branch"  # between a leaf's name and the number of its branch


@dataclass(frozen=True, eq=False)
class Growth:
    """A leaf is a state of the model before it grew, and is its own first branch.

    Wherever an HMM had a leaf, it now has all of that leaf's branches, in order.
    """

    leaves: Array  # [states] the leaf of which each is a branch
    occupancy: Array  # [states] frames, over all epochs
    epochs: int = 1  # batches of data; the first trained the model

    @classmethod
    def start(cls, occupancy: Array) -> "Growth":
        return cls(np.arange(len(occupancy)), occupancy)

    @cached_property
    def branches(self) -> dict[int, list[int]]:
        """For each leaf."""
        found = {leaf: [leaf] for leaf in sorted(set(self.leaves.tolist()))}
        for state, leaf in enumerate(self.leaves.tolist()):
            if state != leaf:
                found[leaf].append(state)
        return found

    @cached_property
    def shares(self) -> Array:
        """[states]: the probability of each among its leaf's branches."""
        counts = np.maximum(self.occupancy, 1)
        return counts / np.bincount(self.leaves, counts)[self.leaves]

    def leaves_of(self, states: Iterable[int]) -> tuple[int, ...]:
        return tuple(state for state in states if state in self.branches)

    def branches_of(self, leaves: Iterable[int]) -> tuple[int, ...]:
        return tuple(state for leaf in leaves for state in self.branches[leaf])

    def widen(self, leaves: tuple[int, ...], matrix: Array) -> Wiring:
        """Each branch keeps its leaf's self-loop, and shares each arc into the leaf by occupancy."""
        states = self.branches_of(leaves)
        if states == leaves:
            return leaves, matrix
        places, shares = self._layout(leaves, states)
        wide = matrix[places][:, places] * shares * (places[:, None] != places)
        np.fill_diagonal(wide, matrix.diagonal()[places])
        return states, wide.astype(np.float32)

    def narrow(self, states: tuple[int, ...], matrix: Array) -> Wiring:
        """The inverse of `widen`. Branches whose transitions have come to differ are averaged."""
        leaves = self.leaves_of(states)
        if states == leaves:
            return leaves, matrix
        places, shares = self._layout(leaves, states)
        members = places == np.arange(len(leaves) + 2)[:, None]
        return leaves, ((members * shares) @ matrix @ members.T).astype(np.float32)

    def _layout(self, leaves: tuple[int, ...], states: tuple[int, ...]) -> tuple[Array, Array]:
        """For each row of the wide matrix: its row in the narrow one, and its share of that."""
        places = [place for place, leaf in enumerate(leaves, 1) for _ in self.branches[leaf]]
        return np.array([0, *places, len(leaves) + 1]), np.array([1, *self.shares[list(states)], 1])


def wirings_of(model: HmmSet) -> list[Wiring]:
    return [(states, model.transitions_of(hmm)) for hmm, states in enumerate(model.hmm_states)]


def rewired(model: HmmSet, wirings: Sequence[Wiring]) -> HmmSet:
    """`model` with a wiring for each physical HMM. A matrix that it had stays shared, and equal new ones become so."""
    known = {id(matrix): index for index, matrix in enumerate(model.transitions)}
    keys = [known.get(id(matrix), matrix.tobytes()) for _, matrix in wirings]
    matrices = {key: matrix for key, (_, matrix) in zip(keys, wirings, strict=True)}
    numbers = {key: number for number, key in enumerate(matrices)}
    names = {numbers[old]: name for old, name in model.macro_names.get("t", {}).items() if old in numbers}
    return replace(
        model,
        transitions=tuple(matrices.values()),
        hmm_states=tuple(states for states, _ in wirings),
        hmm_transitions=tuple(numbers[key] for key in keys),
        macro_names={**model.macro_names, "t": names},
    )


def state_names(model: HmmSet) -> list[str]:
    """Each state's macro name, or else its place in the first HMM that has it, such as `sil[2]`."""
    names = dict(model.macro_names.get("s", {}))
    for hmm, states in zip(model.hmm_names, model.hmm_states, strict=True):
        for number, state in enumerate(states, 2):
            if state not in names:
                names[state] = f"{hmm}[{number}]"
    return [names.get(state, "") for state in range(model.states)]


def states_by_name(model: HmmSet) -> dict[str, int]:
    """Under every name that `state_names` could give."""
    places = {
        f"{hmm}[{number}]": state
        for hmm, states in zip(model.hmm_names, model.hmm_states, strict=True)
        for number, state in enumerate(states, 2)
    }
    return places | {name: state for state, name in model.macro_names.get("s", {}).items()}
