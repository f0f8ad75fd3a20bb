"""Speech that is adapted to as one speaker, with each pass over it an array of jobs."""

from functools import partial

from robustam_cli.adaptation.adapter import Speech
from robustam_cli.adaptation.cmllr import CrossProducts
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.hmm.transforms import Transform
from robustam_cli.search.acoustics import Acoustics
from robustam_cli.search.forced import Beam, ForcedSearch

Voice = tuple[HmmSet, Transform | None]  # what `Acoustics` are made from
Gathered = tuple[Statistics, CrossProducts | None]


class SpreadSpeech(Speech):
    _beam: Beam

    def __new__(cls, corpus: Corpus, search: ForcedSearch, beam: Beam) -> "SpreadSpeech":
        speech = super().__new__(cls, corpus, search)
        speech._beam = beam
        return speech

    def gather(
        self, aligner: Acoustics, hearer: Acoustics | None = None, products: CrossProducts | None = None
    ) -> Statistics:
        """`products` must be empty still, since each job starts from a copy of them."""
        assert self.corpus.cluster
        heard_by = (hearer.model, hearer.transform) if hearer else None
        work = partial(_gather, (aligner.model, aligner.transform), heard_by, products, self._beam)
        statistics, gathered = self.corpus.cluster.spread("pass", self.corpus, work, _add)
        if products and gathered:
            products.absorb(gathered)
        return statistics


def _gather(
    aligner: Voice, hearer: Voice | None, products: CrossProducts | None, beam: Beam, shard: Corpus
) -> Gathered:
    speech = Speech(shard, ForcedSearch(aligner[0], shard, beam))
    return speech.gather(Acoustics(*aligner), Acoustics(*hearer) if hearer else None, products), products


def _add(total: Gathered, more: Gathered) -> Gathered:
    total[0].absorb(more[0])
    if total[1] and more[1]:
        total[1].absorb(more[1])
    return total
