"""Statistics about a model's means, of only the Gaussians that saw data. An utterance reaches few of them."""

from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, sum_by
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.statistics import Statistics


class Residuals(NamedTuple):
    gaussians: Array  # [seen], rising
    occupancy: Array  # [seen] Σγ
    sums: Array  # [seen, dims] Σγ(x − μ)
    squares: Array  # [seen, dims] Σγ(x − μ)²
    precisions: Array  # [seen, dims] 1/σ², and 0 outside a Gaussian's stream

    @classmethod
    def of(cls, model: HmmSet, statistics: Statistics) -> "Residuals":
        seen = np.flatnonzero(statistics.occupancy > 0)
        occupancy, sums, means = statistics.occupancy[seen], statistics.sums[seen], model.means[seen]
        centred = sums - occupancy[:, None] * means
        squares = statistics.squares[seen] - means * (sums + centred)
        return cls(seen, occupancy, centred, squares, model.gaussian_masks[seen] / model.variances[seen])

    def shifted(self, shifts: Array) -> "Residuals":
        """About the means plus `shifts` [seen, dims]."""
        sums = self.sums - self.occupancy[:, None] * shifts
        return self._replace(sums=sums, squares=self.squares - shifts * (self.sums + sums))

    def joined(self, other: "Residuals") -> "Residuals":
        """Of both sets of frames. The two are about the same means."""
        both = Residuals(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))
        seen, firsts, groups = np.unique(both.gaussians, return_index=True, return_inverse=True)
        occupancy, sums, squares = (sum_by(groups, values, len(seen)) for values in both[1:4])
        return Residuals(seen, occupancy, sums, squares, both.precisions[firsts])
