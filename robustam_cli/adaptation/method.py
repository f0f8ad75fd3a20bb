"""What every method of adaptation answers: how should this model change for these statistics?"""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.hmm.transforms import Transform
from robustam_cli.passes.accumulation import AccumulatorKind

FEWEST_FRAMES = 10.0
LEAST_VARIANCE = 1e-6  # of the frames, as a share of the model's


class CannotAdapt(Exception):
    """These statistics give no estimate, for this reason. The speaker keeps the unadapted model."""


@dataclass(frozen=True, eq=False)
class Method:
    """The fields of a subclass are its options on the command line."""

    name: ClassVar[str]
    memorises: ClassVar[bool] = False  # It moves Gaussians singly, and so would learn a hypothesis's errors.
    normalised: ClassVar[bool] = False  # Where there are frames, it starts from a CMLLR transform.

    passes: int = 1  # over the speech, where there is speech and not just statistics

    def fitted(self, model: HmmSet) -> Self:
        """This method with the trees that it needs, which are built once and serve every speaker."""
        return self

    def accumulator(self, model: HmmSet) -> AccumulatorKind:
        return Statistics

    def estimate(self, model: HmmSet, statistics: Statistics) -> HmmSet | Transform:
        raise NotImplementedError


def check_usable(model: HmmSet, statistics: Statistics, silence: Array) -> None:
    """Raise `CannotAdapt` unless there is speech, and it varies. `silence` is [gaussians]."""
    speech = np.flatnonzero((statistics.occupancy > 0) & (~silence | silence.all()))
    masks = model.gaussian_masks[speech]
    frames = statistics.occupancy[speech] @ masks
    if not frames.min() >= FEWEST_FRAMES:
        raise CannotAdapt("there is no usable speech")
    mean, square = (
        (sums[speech] * masks).sum(axis=0) / frames for sums in (statistics.sums, statistics.squares)
    )
    if not (square - mean**2 > LEAST_VARIANCE * model.variances.mean(axis=0)).all():
        raise CannotAdapt("the statistics are singular, since a feature never varies")
