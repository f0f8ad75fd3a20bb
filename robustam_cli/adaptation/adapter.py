"""Adapting to one speaker: passes over their speech, and a method's estimate after each."""

from collections.abc import Callable
from typing import NamedTuple

from robustam_cli.adaptation.cmllr import Cmllr, CrossProducts
from robustam_cli.adaptation.method import CannotAdapt, Method, check_usable
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.hmm.gaussian_tree import silence_gaussians
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.hmm.transforms import Adapted, Transform
from robustam_cli.passes.by_speaker import QuietTally
from robustam_cli.passes.loop import run_pass
from robustam_cli.search.acoustics import Acoustics
from robustam_cli.search.forced import ForcedSearch
from robustam_cli.search.graphs import Graph
from robustam_cli.training.accumulate import add_posteriors


class Speech(NamedTuple):
    """One speaker's utterances, and the search that aligns them."""

    corpus: Corpus
    search: ForcedSearch
    graphs: Callable[[Utterance], Graph] | None = None  # in place of the corpus's transcripts

    def gather(
        self, aligner: Acoustics, hearer: Acoustics | None = None, products: CrossProducts | None = None
    ) -> Statistics:
        """Statistics under the posteriors of `aligner`: of the features as they are, or as `hearer` hears them."""
        statistics, tally = Statistics.zeros(aligner.model), QuietTally()
        work = self.search.using(aligner, self.graphs).posteriors
        for _, features, posteriors in run_pass(self.corpus, work, tally, ""):
            heard, columns = (hearer.heard(features), hearer.columns) if hearer else (features, None)
            add_posteriors(statistics, aligner.model, heard.frames, posteriors, columns)
            if products:
                products.add(features.frames, posteriors)
        statistics.tally.skipped = tally.skipped
        return statistics


class Estimate(NamedTuple):
    result: HmmSet | Transform | None  # None if the speaker keeps the unadapted model
    tally: Tally  # of the first pass
    reason: str = ""


class Adapter:
    """One method on one model. It serves many speakers, in many threads."""

    def __init__(self, model: HmmSet, method: Method) -> None:
        self.model, self.method = model, method.fitted(model)
        self.unadapted = Acoustics(model)
        self._silence = silence_gaussians(model)

    def from_statistics(self, statistics: Statistics, products: CrossProducts | None = None) -> Estimate:
        try:
            check_usable(self.model, statistics, self._silence)
            if isinstance(self.method, Cmllr) and products:
                return Estimate(self.method.estimate_from(products, statistics), statistics.tally)
            return Estimate(self.method.estimate(self.model, statistics), statistics.tally)
        except CannotAdapt as reason:
            return Estimate(None, statistics.tally, str(reason))

    def from_speech(
        self, speech: Speech, aligner: Acoustics | None = None, hearer: Acoustics | None = None
    ) -> Estimate:
        """Each pass after the first aligns with the last estimate, and estimates afresh from the model."""
        estimates: list[Estimate] = []
        for _ in range(self.method.passes):
            if estimates and estimates[-1].result:
                aligner = self.acoustics(estimates[-1].result, hearer)
            products = self.method.cross_products(self.model) if isinstance(self.method, Cmllr) else None
            statistics = speech.gather(aligner or self.unadapted, hearer, products)
            estimates.append(self.from_statistics(statistics, products))
            if estimates[-1].result is None:
                break
        return estimates[-1]._replace(tally=estimates[0].tally)

    def acoustics(self, result: HmmSet | Transform, hearer: Acoustics | None = None) -> Acoustics:
        return Acoustics(*Adapted(self.model, hearer.transform if hearer else None).then(result))
