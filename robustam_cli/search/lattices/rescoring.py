"""The errors that other scales and penalties would have made, from the lattices of one search."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.search.lattices.lattice import SILENT, Lattice, Scales
from robustam_cli.search.lattices.paths import paths_of, printed

REACH = 8  # steps each way from the centre
SMOOTHING = 1.5  # steps


class Grid(NamedTuple):
    """From half the centre's scale to twice it; and penalties, up to four times that scale away."""

    lm_scales: Array
    penalties: Array

    @classmethod
    def around(cls, centre: Scales) -> Self:
        steps, unit = np.arange(-REACH, REACH + 1) / REACH, max(centre.lm_scale, 1.0)
        return cls(unit * 2**steps, centre.word_penalty + 4 * unit * steps)

    def errors(self, lattice: Lattice, count: Callable[[tuple[str, ...]], int]) -> Array:
        """[scales, penalties]: what `count` makes of the best sentence at each point."""
        paths, outputs, count = paths_of(lattice), printed(lattice), cache(count)
        fixed, penalties = lattice.scores(Scales(0, 0)), np.outer(self.penalties, lattice.said != SILENT)

        def errors(scores: Array) -> int:
            return count(tuple(filter(None, outputs[paths.best(scores)].tolist())))

        rows = (fixed + scale * lattice.log_probs + penalties for scale in self.lm_scales)
        return np.array([list(map(errors, row)) for row in rows])

    def best(self, errors: Array) -> Scales:
        """The least of the smoothed errors, since a lone dip is luck. A tie goes to the point nearest the centre."""
        steps = np.arange(-REACH, REACH + 1)
        window = np.exp(-0.5 * ((steps[:, None] - steps) / SMOOTHING) ** 2)
        window /= window.sum(axis=1, keepdims=True)
        cost = window @ errors @ window.T + 1e-3 * np.hypot(steps[:, None], steps)
        row, column = np.unravel_index(cost.argmin(), cost.shape)
        return Scales(round(float(self.lm_scales[row]), 1), round(float(self.penalties[column]), 1))
