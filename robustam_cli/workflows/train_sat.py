"""Speaker-adaptive training: a canonical model of speech as it sounds after each speaker's CMLLR transform."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

from robustam_cli.adaptation.adapter import Adapter
from robustam_cli.adaptation.cmllr import NORMALISER, Cmllr
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.hmm.transforms import Transform
from robustam_cli.passes.accumulation import Pass, gatherer
from robustam_cli.passes.runner import Job, Runner
from robustam_cli.search.speaker_transforms import SpeakerTransforms
from robustam_cli.training.reestimate import Schedule, Trained, reestimate
from robustam_cli.workflows.checkpoints import Stage
from robustam_cli.workflows.speakers import each_speaker, results_of

log = logging.getLogger(__name__)

TRAINING_NORMALISER = replace(NORMALISER, passes=1)  # Each round aligns with the last one's transforms.


@dataclass(frozen=True)
class SatPlan:
    rounds: int = 3  # of estimating the transforms
    passes: int = 2  # of re-estimating the model, after each
    normaliser: Cmllr = TRAINING_NORMALISER


@dataclass(frozen=True, eq=False)
class Normalising(Job[Transform | None]):
    """Each speaker's transform, from a pass that the last one aligns."""

    title = "transforms"

    speech: Pass  # of no utterance
    normaliser: Cmllr
    before: SpeakerTransforms

    def run(self, runner: Runner) -> Iterator[tuple[int, Transform | None]]:
        adapter = Adapter(self.speech.model.hmms, self.normaliser)
        scorers = self.before.scorers(adapter.model, self.corpus, runner.threads)

        def estimate(own: Corpus, threads: Runner) -> Transform | None:
            return adapter.from_speech(
                replace(self.speech, corpus=own), threads, scorers(own.utterances[0])
            ).transform

        return each_speaker(estimate, self.corpus, runner, "Adapting")

    @property
    def by_speaker(self) -> bool:
        return True

    def on(self, part: Corpus) -> Self:
        return replace(self, corpus=part, before=self.before.on(part))


def speaker_transforms(
    speech: Pass, normaliser: Cmllr, before: SpeakerTransforms, runner: Runner
) -> SpeakerTransforms:
    job = Normalising(speech.corpus, speech.on(Corpus([])), normaliser, before)
    return SpeakerTransforms(dict(zip(speech.corpus.by_speaker(), results_of(job, runner), strict=True)))


def sat_stage(speech: Pass, plan: SatPlan, runner: Runner) -> Stage:
    return Stage.of(speech.model, train_canonical(speech, plan, runner))


def train_canonical(speech: Pass, plan: SatPlan, runner: Runner) -> Trained:
    """The transitions stay as they are, so that one search serves this model and the first pass's."""
    corpus, model, priors = speech.corpus, speech.model.hmms, speech.model.priors
    if not corpus.speakers:
        log.warning("no speakers are known, so each utterance gets its own transform. Give --speakers.")
    normaliser, transforms = plan.normaliser.fitted(model), SpeakerTransforms({})
    history: list[Tally] = []
    for number in range(1, plan.rounds + 1):
        log.info("Speakers' transforms, round %d of %d", number, plan.rounds)
        transforms = speaker_transforms(speech.with_hmms(model), normaliser, transforms, runner)
        gather = gatherer(replace(speech, transforms=transforms, parents=transforms), runner)
        trained = reestimate(model, gather, Schedule.exactly(plan.passes), priors, "mvw")
        model = trained.model
        history += trained.passes
    return trained._replace(passes=history)
