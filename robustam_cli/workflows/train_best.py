"""Trying each further step on held-out speakers, and then training on everybody with those that helped."""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from robustam_cli.base.config import Config
from robustam_cli.features.io.normaliser import format_normaliser
from robustam_cli.model.directory import save_canonical
from robustam_cli.model.model import Model
from robustam_cli.model.recipe import Recipe, Trial
from robustam_cli.passes.runner import Runner
from robustam_cli.passes.voices import with_voices
from robustam_cli.search.speaker_transforms import SpeakerTransforms
from robustam_cli.workflows.bootstrap import Bootstrap
from robustam_cli.workflows.checkpoints import Checkpoints, Stage, digest
from robustam_cli.workflows.contexts import crosses_words
from robustam_cli.workflows.discriminative import mmi_stage
from robustam_cli.workflows.held_out import HeldOut
from robustam_cli.workflows.normalising import can_normalise, has_cepstra, normalising_stage
from robustam_cli.workflows.train_sat import TRAINING_NORMALISER, SatPlan, speaker_transforms, train_canonical
from robustam_cli.workflows.training_data import TrainingData

log = logging.getLogger(__name__)

TRIALS = "trials"
SAT, TRIAL_SAT = SatPlan(), SatPlan(rounds=2, passes=1)
FEWEST_TUNING_WORDS = 200

Build = Callable[[TrainingData, Checkpoints], Model]  # the stages of plain training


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
    model = last = build(data, checkpoints)
    data, adapted = Bootstrap(data, runner).matching(model), recipe.has("sat")
    if adapted:
        last = checkpoints.stage("sat", SAT, partial(_sat, model, data, SAT, runner))
    if recipe.has("mmi"):
        last = checkpoints.stage("mmi", None, partial(_mmi, last, data, adapted, runner))
    model = replace(model if adapted else last, steps=data.steps, config=model.config | trials.settings)
    return Best(model, last if adapted else None, recipe)


def _sat(model: Model, data: TrainingData, plan: SatPlan, runner: Runner) -> Stage:
    return Stage.of(model, train_canonical(data.pass_of(model), plan, runner))


def _mmi(model: Model, data: TrainingData, is_canonical: bool, runner: Runner) -> Stage:
    speech = data.pass_of(model)
    if is_canonical:
        normaliser = TRAINING_NORMALISER.fitted(model.hmms)
        speech = replace(
            speech, transforms=speaker_transforms(speech, normaliser, SpeakerTransforms({}), runner)
        )
    return mmi_stage(speech, runner)


class Trials:
    """Each step starts from the best model so far. Each is a checkpoint, with its errors among its figures."""

    def __init__(self, data: TrainingData, build: Build, main: Checkpoints, runner: Runner) -> None:
        self._runner = runner.remembering()
        self._checkpoints = Checkpoints(main.folder / TRIALS, digest(main.key, data.key, TRIALS))
        self._held_out = HeldOut(data, self._checkpoints.folder, runner)
        self.model = build(self._held_out.rest, self._checkpoints)
        self._data = Bootstrap(self._held_out.rest, runner).matching(self.model)
        self._trials: list[Trial] = []
        self._figures: dict[str, Any] = {}  # of the last step that was kept
        self.settings = Config()

    def run(self, normalises: bool) -> Recipe:
        runner = self._runner
        self.model = self._try("plain", lambda: Stage(self.model, {})) or self.model
        if normalises and can_normalise(self.model):
            warps = has_cepstra(self.model)
            stage = partial(normalising_stage, self._data.pass_of(self.model), warps, runner)
            self.model = self._try("vtln" if warps else "cmvn", stage) or self.model
        data = self._data._replace(steps=with_voices(self.model, self._data.corpus, runner).steps)
        canonical = self._try("sat", partial(_sat, self.model, data, TRIAL_SAT, runner), adapted=True)
        last = canonical or self.model
        if not crosses_words(last):
            adapted = canonical is not None
            last = self._try("mmi", partial(_mmi, last, data, adapted, runner), adapted) or last
        if self._held_out.words >= FEWEST_TUNING_WORDS:
            if not canonical:
                self._checkpoints.stage("tuned", None, lambda: Stage(last, self._tuned(last, None)))
            tuned = self._figures if canonical else self._checkpoints.records[-1]
            self.settings = Config.of(LMSCALE=tuned["lm_scale"], WORDPENALTY=tuned["word_penalty"])
        self._checkpoints.remove_others()
        return Recipe(self._held_out.words, tuple(self._trials))

    def _try(self, name: str, train: Callable[[], Stage], adapted: bool = False) -> Model | None:
        """The step's model, unless it makes more errors. One that is `adapted` is the twin of `self.model`."""

        def judged() -> Stage:
            stage = train()
            if not adapted:
                return stage._replace(figures=stage.figures | {"errors": self._held_out.errors(stage.model)})
            assert self.model.folder
            save_canonical(self.model.folder, self.model, stage.model.hmms)
            return stage._replace(figures=stage.figures | self._tuned(self.model, "auto"))

        model = self._checkpoints.stage(name, None, judged)
        figures = self._checkpoints.records[-1]
        kept = all(figures["errors"] <= trial.errors for trial in self._trials)
        log.info("%s makes %d errors in %d held-out words", name, figures["errors"], self._held_out.words)
        self._trials.append(Trial(name, figures["errors"], kept))
        self._figures = figures if kept else self._figures
        return model if kept else None

    def _tuned(self, model: Model, adaptation: str | None) -> dict[str, Any]:
        errors, scales = self._held_out.errors_and_scales(
            replace(model), adaptation
        )  # It reads its twin afresh.
        return {"errors": errors, **scales._asdict()}
