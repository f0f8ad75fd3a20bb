"""One method's estimate from one speaker's statistics, or from passes over their speech."""

from dataclasses import replace
from typing import NamedTuple

from robustam_cli.adaptation.cmllr import Cmllr
from robustam_cli.adaptation.method import CannotAdapt, Method, check_usable
from robustam_cli.corpus.tally import Tally
from robustam_cli.hmm.gaussian_tree import silence_gaussians
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.hmm.transforms import Transform
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.cross_products import CrossProducts
from robustam_cli.passes.runner import Runner


class Estimate(NamedTuple):
    scorer: Scorer | None  # None if the speaker keeps the unadapted model
    tally: Tally  # of the first pass
    reason: str = ""
    transform: Transform | None = None  # if that is what the method gives


class Adapter:
    """One method on one model. It serves many speakers, in many threads."""

    def __init__(self, model: HmmSet, method: Method) -> None:
        self.model, self.method = model, method.fitted(model)
        self._silence = silence_gaussians(model)
        self._accumulator = self.method.accumulator(model)

    def from_statistics(self, sums: Statistics | CrossProducts, parent: Scorer | None = None) -> Estimate:
        """`parent` has the transform that the frames were summed under."""
        try:
            if isinstance(sums, Statistics):
                check_usable(self.model, sums, self._silence)
                result = self.method.estimate(self.model, sums)
            else:
                assert isinstance(self.method, Cmllr)
                check_usable(self.model, sums.statistics, self._silence)
                result = self.method.estimate_from(sums)
        except CannotAdapt as reason:
            return Estimate(None, sums.tally, str(reason))
        scorer = Scorer(self.model, parent.transform if parent else None).then(result)
        return Estimate(scorer, sums.tally, transform=result if isinstance(result, Transform) else None)

    def from_speech(
        self, speech: Pass, runner: Runner, first: Scorer, parent: Scorer | None = None
    ) -> Estimate:
        """`first` aligns the first pass, and the last estimate each later one. All estimate afresh from the model."""
        speech = replace(speech, accumulator=self._accumulator, parents=parent, progress="")
        estimates: list[Estimate] = []
        aligner: Scorer | None = first
        while aligner and len(estimates) < self.method.passes:
            [(_, sums)] = runner.run(replace(speech, transforms=aligner))
            estimates.append(self.from_statistics(sums, parent))
            aligner = estimates[-1].scorer
        return estimates[-1]._replace(tally=estimates[0].tally)
