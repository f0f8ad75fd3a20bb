"""Passes of accumulation and update, until the likelihood stops rising."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from robustam_cli.corpus.tally import Tally
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.priors import Priors
from robustam_cli.hmm.statistics import Statistics, total
from robustam_cli.passes.accumulation import Gather
from robustam_cli.training.map_update import estimate
from robustam_cli.training.update import MIN_EXAMPLES

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Schedule:
    most: int = 20
    fewest: int = 3  # freshly split Gaussians gain little at first
    tolerance: float = 0.02  # nats a frame; a pass that gains less is the last

    @classmethod
    def exactly(cls, passes: int) -> "Schedule":
        return cls(passes, passes)

    def ends_after(self, passes: list[Tally]) -> bool:
        if len(passes) >= self.most:
            return True
        return (
            len(passes) >= max(2, self.fewest)
            and passes[-1].per_frame - passes[-2].per_frame < self.tolerance
        )


class Trained(NamedTuple):
    model: HmmSet
    folds: Sequence[Statistics]  # of the last pass
    passes: list[Tally]

    def then(self, later: "Trained") -> "Trained":
        return later._replace(passes=self.passes + later.passes)


def reestimate(
    model: HmmSet,
    gather: Gather,
    schedule: Schedule,
    priors: Priors | None = None,
    flags: str = "tmvw",
    min_examples: int = MIN_EXAMPLES,
) -> Trained:
    passes: list[Tally] = []
    while True:
        folds = gather(model)
        statistics = total(folds)
        passes.append(statistics.tally)
        log.info("Pass %d: %s", len(passes), statistics.tally)
        model = estimate(model, statistics, priors, flags, min_examples)
        if schedule.ends_after(passes):
            return Trained(model, folds, passes)
