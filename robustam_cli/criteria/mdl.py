"""Minimum description length, and the information criteria of the same form (Shinoda, §2)."""

from dataclasses import dataclass

import numpy as np

from robustam_cli.criteria.criterion import Criterion
from robustam_cli.hmm.moments import Moments

# These penalties hold for large samples. A leaf with fewer frames than parameters gains far more by chance.
LEAST_FRAMES = 80.0


@dataclass(frozen=True)
class DescriptionLength(Criterion):
    name = "mdl"
    merges_leaves = True  # Greedy splits can leave two leaves that one would describe more briefly.

    penalty: float = 1.0
    min_occupancy: float = LEAST_FRAMES

    def cost(self, root: Moments, choices: int) -> float:
        """Eq. 5: 2D more parameters, each of ½ log W, where W is the root's occupancy."""
        return self.penalty * root.dims * float(np.log(max(root.count.sum(), np.e)))


@dataclass(frozen=True)
class Bayesian(DescriptionLength):
    """Eq. 6 differs from the description length only by a constant."""

    name = "bic"


@dataclass(frozen=True)
class Akaike(Criterion):
    name = "aic"

    penalty: float = 1.0
    min_occupancy: float = LEAST_FRAMES

    def cost(self, root: Moments, choices: int) -> float:
        """Eq. 7: one nat a parameter."""
        return self.penalty * 2 * root.dims


@dataclass(frozen=True)
class PublishedDescriptionLength(DescriptionLength):
    merges_leaves = False

    min_occupancy: float = 0.0


@dataclass(frozen=True)
class PublishedBayesian(PublishedDescriptionLength):
    name = "bic"


@dataclass(frozen=True)
class PublishedAkaike(Akaike):
    min_occupancy: float = 0.0
