"""Trying each further step on held-out speakers, and then training on everybody with those that helped."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from robustam_cli.base.config import Config
from robustam_cli.features.io.normaliser import format_normaliser
from robustam_cli.model.directory import save_canonical
from robustam_cli.model.model import Model
from robustam_cli.model.recipe import Recipe, Trial
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.runner import Runner
from robustam_cli.passes.usage import count_usage
from robustam_cli.passes.voices import with_voices
from robustam_cli.search.speaker_transforms import SpeakerTransforms
from robustam_cli.workflows.bootstrap import Bootstrap
from robustam_cli.workflows.checkpoints import Checkpoints, Stage, digest
from robustam_cli.workflows.discriminative import Discrimination, discriminative_stage
from robustam_cli.workflows.held_out import TELLING_WORDS, HeldOut
from robustam_cli.workflows.normalising import can_normalise, has_cepstra, normalising_stage
from robustam_cli.workflows.projecting import can_splice
from robustam_cli.workflows.rotating import lda_mllt_stage
from robustam_cli.workflows.train_sat import TRAINING_NORMALISER, SatPlan, sat_stage, speaker_transforms
from robustam_cli.workflows.training_data import TrainingData

log = logging.getLogger(__name__)

TRIALS = "trials"
SAT, TRIAL_SAT = SatPlan(), SatPlan(rounds=2, passes=1)
MPE = Discrimination("mpe", boost=0.0)
NEEDING_DATA = "lda", "mpe"  # The other steps help almost any corpus.


class Build(NamedTuple):
    """Parts of plain training."""

    whole: Callable[[TrainingData, Checkpoints, bool], Model]  # and whether it splices
    mixtures: Callable[[Pass], Stage]


class Best(NamedTuple):
    model: Model  # with the training speakers' voices, and the decoding settings
    canonical: Model | None
    recipe: Recipe


def train_best(
    data: TrainingData, build: Build, checkpoints: Checkpoints, runner: Runner, normalises: bool
) -> Best:
    trials, runner = Trials(data, build, checkpoints, runner), runner.remembering()
    recipe = trials.run(normalises)
    if normaliser := trials.model.normaliser:
        checkpoints.key = digest(checkpoints.key, format_normaliser(normaliser))
    data = data._replace(steps=with_voices(trials.model, data.corpus, runner).steps)
    model = build.whole(data, checkpoints, recipe.has("lda"))
    data, adapted = Bootstrap(data, runner).matching(model), recipe.has("sat")
    if recipe.has("pronunciations"):
        model = checkpoints.stage("pronunciations", None, partial(_counted, data.pass_of(model), runner))
    last = model = replace(model, config=model.config | trials.first_settings)
    if adapted:
        last = checkpoints.stage(
            "sat", (SAT, trials.first_settings), partial(sat_stage, data.pass_of(model), SAT, runner)
        )
    if recipe.has("mpe"):
        plan = MPE._replace(passes=trials.passes)
        train = partial(_discriminative, plan, adapted, runner, data.pass_of(last))
        last = checkpoints.stage("mpe", (plan, trials.first_settings), train)
    model = replace(model if adapted else last, steps=data.steps, config=model.config | trials.settings)
    return Best(model, last if adapted else None, recipe)


def _counted(speech: Pass, runner: Runner) -> Stage:
    usage, tally = count_usage(speech, runner)
    return Stage(replace(speech.model, usage=usage), tally.figures())


def _discriminative(
    plan: Discrimination, is_canonical: bool, runner: Runner, speech: Pass, held_out: Pass | None = None
) -> Stage:
    def as_heard(own: Pass) -> Pass:
        if not is_canonical:
            return own
        normaliser = TRAINING_NORMALISER.fitted(own.model.hmms)
        return replace(own, transforms=speaker_transforms(own, normaliser, SpeakerTransforms({}), runner))

    return discriminative_stage(as_heard(speech), plan, runner, held_out and as_heard(held_out))


class Trials:
    """Each step starts from the best model so far. Each is a checkpoint, with its errors among its figures."""

    def __init__(self, data: TrainingData, build: Build, main: Checkpoints, runner: Runner) -> None:
        self._runner, self._build = runner.remembering(), build
        self._checkpoints = Checkpoints(main.folder / TRIALS, digest(main.key, data.key, TRIALS))
        self._held_out = HeldOut(data, self._checkpoints.folder, runner)
        self.model = build.whole(self._held_out.rest, self._checkpoints, False)
        self._data = Bootstrap(self._held_out.rest, runner).matching(self.model)
        self._trials: list[Trial] = []
        self._figures: dict[str, Any] = {}  # of the last step that was kept
        self.first_settings = self.settings = Config()  # for the plain model, and for the last
        self.passes = 0  # of MPE
        self._is_telling = self._held_out.words >= TELLING_WORDS

    def run(self, normalises: bool) -> Recipe:
        runner, held_out = self._runner, self._held_out
        self.model = self._try("plain", self._plain) or self.model
        self.first_settings = Config.of(**self._figures["settings"])
        if normalises and can_normalise(self.model):
            warps = has_cepstra(self.model)
            stage = partial(normalising_stage, self._data.pass_of(self.model), warps, runner)
            self.model = self._try("vtln" if warps else "cmvn", stage) or self.model
        data = self._data._replace(steps=with_voices(self.model, self._data.corpus, runner).steps)
        if normalises and self._is_telling and can_splice(self.model) and self.model.hmms.kind.orders > 1:
            self.model = self._try("lda", partial(self._spliced, data.pass_of(self.model))) or self.model
        self.model = (
            self._try("pronunciations", partial(_counted, data.pass_of(self.model), runner)) or self.model
        )
        canonical = self._try(
            "sat", partial(sat_stage, data.pass_of(self.model), TRIAL_SAT, runner), adapted=True
        )
        last, adapted = canonical or self.model, canonical is not None
        self._try(
            "mpe",
            lambda: _discriminative(MPE, adapted, runner, data.pass_of(last), held_out.pass_of(last)),
            adapted,
        )
        self.passes = self._checkpoints.records[-1]["passes"]
        self._trials[-1] = self._trials[-1]._replace(kept=self._trials[-1].kept and self.passes > 0)
        self._note("mbr", self._figures["mbr_errors"])
        self.settings = Config.of(**self._figures["suggested"])
        self._checkpoints.remove_others()
        return Recipe(held_out.words, tuple(self._trials))

    def _plain(self) -> Stage:
        """With its own scale and penalty, since steps that are judged at a wrong one only make up for that."""
        settings = self._held_out.judged(self.model, None)["suggested"]
        return Stage(
            replace(self.model, config=self.model.config | Config.of(**settings)), {"settings": settings}
        )

    def _spliced(self, speech: Pass) -> Stage:
        return self._build.mixtures(replace(speech, model=lda_mllt_stage(speech, self._runner).model))

    def _try(self, name: str, train: Callable[[], Stage], adapted: bool = False) -> Model | None:
        """The step's model, unless it makes more errors. One that is `adapted` is the twin of `self.model`."""

        def judged() -> Stage:
            stage = train()
            if not adapted:
                return stage._replace(figures=stage.figures | self._held_out.judged(stage.model, None))
            assert self.model.folder
            save_canonical(self.model.folder, self.model, stage.model.hmms)
            afresh = replace(self.model)  # so that it reads the new twin
            return stage._replace(figures=stage.figures | self._held_out.judged(afresh, "auto"))

        model = self._checkpoints.stage(name, None, judged)
        figures = self._checkpoints.records[-1]
        if kept := self._note(name, figures["errors"]):
            self._figures = figures
        return model if kept else None

    def _note(self, name: str, errors: int) -> bool:
        log.info("%s makes %d errors in %d held-out words", name, errors, self._held_out.words)
        before = next((trial.errors for trial in reversed(self._trials) if trial.kept), errors)
        chance = 0 if self._is_telling or name in NEEDING_DATA else math.sqrt(before)
        self._trials.append(Trial(name, errors, errors <= before + chance))
        return self._trials[-1].kept
