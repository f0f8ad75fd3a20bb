"""State occupancies that outlast the edits of their model."""

from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, sum_by
from robustam_cli.hmm.hmmset import HmmSet


class Occupancy(NamedTuple):
    model: HmmSet
    frames: Array  # [states]

    def of(self, edited: HmmSet) -> Array:
        """[states of `edited`]: each has the frames of the states that stood in its places."""
        if edited.hmm_states is self.model.hmm_states:
            return self.frames
        old = self.model
        pairs = {
            pair
            for name, hmm in edited.logical.items()
            if name in old.logical
            for pair in zip(edited.hmm_states[hmm], old.hmm_states[old.logical[name]], strict=False)
        }
        new_states, old_states = np.array(sorted(pairs), int).reshape(-1, 2).T
        return sum_by(new_states, self.frames[old_states], edited.states)
