"""Speaker-adaptive training: a canonical model of speech as it sounds after each speaker's CMLLR transform."""

import logging
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

from robustam_cli.adaptation.adapter import Adapter, Speech
from robustam_cli.adaptation.cmllr import NORMALISER, Cmllr
from robustam_cli.base.parallel import available_cores
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.priors import Priors
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.hmm.transforms import Transform
from robustam_cli.passes.by_speaker import map_speakers
from robustam_cli.search.acoustics import Acoustics
from robustam_cli.search.forced import ForcedSearch
from robustam_cli.training.accumulate import accumulate, spread_pass
from robustam_cli.training.reestimate import Schedule, Trained, reestimate

log = logging.getLogger(__name__)

TRAINING_NORMALISER = replace(NORMALISER, passes=1)  # Each round aligns with the last one's transforms.

Transforms = dict[str, Transform | None]


@dataclass(frozen=True)
class SatPlan:
    rounds: int = 3  # of estimating the transforms
    passes: int = 2  # of re-estimating the model, after each
    normaliser: Cmllr = TRAINING_NORMALISER


def train_canonical(model: HmmSet, corpus: Corpus, priors: Priors | None, plan: SatPlan) -> Trained:
    """The transitions stay as they are, so that one search serves this model and the first pass's."""
    if not corpus.speakers:
        log.warning("no speakers are known, so each utterance gets its own transform. Give --speakers.")
    normaliser = plan.normaliser.fitted(model)
    transforms: Transforms = {}
    history: list[Tally] = []
    for number in range(1, plan.rounds + 1):
        log.info("Speakers' transforms, round %d of %d", number, plan.rounds)
        transforms = _transforms(model, normaliser, corpus, transforms)
        gather = partial(_gather, corpus=corpus, transforms=transforms)
        trained = reestimate(model, gather, Schedule.exactly(plan.passes), priors, "mvw")
        model = trained.model
        history += trained.passes
    return trained._replace(passes=history)


def _transforms(model: HmmSet, normaliser: Cmllr, corpus: Corpus, before: Transforms) -> Transforms:
    if corpus.cluster:
        work, own = partial(_transforms, model, normaliser), partial(_of_shard, corpus, before)
        return corpus.cluster.spread("transforms", corpus, work, operator.ior, own, whole_speakers=True)
    adapter, search = Adapter(model, normaliser), ForcedSearch(model, corpus)

    def estimate(name: str, own: Corpus) -> Transform | None:
        result = adapter.from_speech(Speech(own, search), Acoustics(model, before.get(name))).result
        return result if isinstance(result, Transform) else None

    return dict(map_speakers(estimate, corpus, "Adapting"))


def _gather(model: HmmSet, corpus: Corpus, transforms: Transforms) -> list[Statistics]:
    if corpus.cluster:
        own = partial(_of_shard, corpus, transforms)
        return spread_pass(corpus, partial(_gather, model), own, whole_speakers=True)

    @lru_cache(maxsize=2 * (corpus.jobs or available_cores()))
    def voice(name: str) -> Acoustics:
        return Acoustics(model, transforms[name])

    return [accumulate(model, corpus, voices=lambda utterance: voice(corpus.speaker_of(utterance)))]


def _of_shard(corpus: Corpus, transforms: Transforms, positions: Sequence[int]) -> Transforms:
    names = (corpus.speaker_of(corpus.utterances[position]) for position in positions)
    return {name: transforms.get(name) for name in names}
