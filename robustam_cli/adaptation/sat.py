"""Speaker-adaptive training: a canonical model of speech as it sounds after each speaker's CMLLR transform."""

import logging
from dataclasses import dataclass, replace
from functools import lru_cache

from robustam_cli.adaptation.adapter import Adapter, Speech
from robustam_cli.adaptation.cmllr import NORMALISER, Cmllr
from robustam_cli.model.corpus import Corpus
from robustam_cli.model.hmmset import HmmSet
from robustam_cli.model.priors import Priors
from robustam_cli.model.statistics import Statistics
from robustam_cli.model.tally import Tally
from robustam_cli.model.transforms import Transform
from robustam_cli.parallel import available_cores
from robustam_cli.search.acoustics import Acoustics
from robustam_cli.search.by_speaker import map_speakers
from robustam_cli.search.forced import ForcedSearch
from robustam_cli.training.accumulate import accumulate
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
    normaliser, search = plan.normaliser.fitted(model), ForcedSearch(model, corpus)
    transforms: Transforms = {}
    history: list[Tally] = []
    for number in range(1, plan.rounds + 1):
        log.info("Speakers' transforms, round %d of %d", number, plan.rounds)
        transforms = _transforms(Adapter(model, normaliser), corpus, search, transforms)
        trained = _reestimated(model, corpus, transforms, priors, plan.passes)
        model = trained.model
        history += trained.passes
    return trained._replace(passes=history)


def _transforms(adapter: Adapter, corpus: Corpus, search: ForcedSearch, before: Transforms) -> Transforms:
    def estimate(name: str, own: Corpus) -> Transform | None:
        result = adapter.from_speech(Speech(own, search), Acoustics(adapter.model, before.get(name))).result
        return result if isinstance(result, Transform) else None

    return dict(map_speakers(estimate, corpus, "Adapting"))


def _reestimated(
    model: HmmSet, corpus: Corpus, transforms: Transforms, priors: Priors | None, passes: int
) -> Trained:
    speakers = {utterance: name for name, own in corpus.by_speaker().items() for utterance in own}

    def gather(hmms: HmmSet) -> list[Statistics]:
        @lru_cache(maxsize=2 * (corpus.jobs or available_cores()))
        def voice(name: str) -> Acoustics:
            return Acoustics(hmms, transforms[name])

        return [accumulate(hmms, corpus, voices=lambda utterance: voice(speakers[utterance]))]

    return reestimate(model, gather, Schedule.exactly(passes), priors, "mvw")
