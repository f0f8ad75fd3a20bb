"""The whole way from a flat start to mixtures of tied triphones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from robustam_cli.base.errors import InputError
from robustam_cli.base.lock import exclusive
from robustam_cli.base.output import write_text
from robustam_cli.criteria.criterion import Criterion
from robustam_cli.criteria.mdl import DescriptionLength
from robustam_cli.hmm.context import has_context
from robustam_cli.hmm.hmmset import pause_states
from robustam_cli.hmm.trees import Question
from robustam_cli.model.directory import copy_model, save_canonical
from robustam_cli.model.model import Model
from robustam_cli.model.recipe import FILE as RECIPE
from robustam_cli.model.recipe import format_recipe
from robustam_cli.passes.accumulation import Pass, accumulate_groups, gatherer
from robustam_cli.passes.runner import Runner
from robustam_cli.search.garbage import for_training
from robustam_cli.search.supervision import Words
from robustam_cli.training.flat_start import flattened, with_pace
from robustam_cli.training.pauses import with_skip
from robustam_cli.training.reestimate import Schedule, reestimate
from robustam_cli.training.sizing import MOST_GAUSSIANS, overgrow, prune
from robustam_cli.workflows import stages, train_encoded
from robustam_cli.workflows.bootstrap import Bootstrap
from robustam_cli.workflows.boundaries import References
from robustam_cli.workflows.checkpoints import Checkpoints, Stage, digest
from robustam_cli.workflows.contexts import needed_triphones
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.mixed_data import UNMIXED, Mix, MixedData, mixed_data, pooled
from robustam_cli.workflows.rotating import lda_mllt_stage
from robustam_cli.workflows.train_best import Build, train_best
from robustam_cli.workflows.train_sat import SatPlan, sat_stage
from robustam_cli.workflows.train_target import train_for_target
from robustam_cli.workflows.train_unsupervised import transcribe
from robustam_cli.workflows.training_data import TrainingData
from robustam_cli.workflows.validation.training import check_before_training

MONOPHONES = Schedule(most=10, fewest=4, tolerance=0.2)
TIED = Schedule(most=3, fewest=2, tolerance=0.1)
SILENCE_GAUSSIANS = 16  # a state, while the phones still have one
# The seconds at each end of a long recording, the factor on the scores, and the passes.
ENDS = (40, 0.06, 8), (40, 0.15, 6), (60, 0.3, 3), (60, 1, 2)
CUTTING_ROUNDS = 1, 2, 4  # the Gaussians of a state after each

Staging = Callable[[str, object, Callable[[], Stage]], Model]


@dataclass(frozen=True)
class Plan:
    criterion: Criterion
    questions: Sequence[Question] | None = None  # derived from the data if None
    max_states: int | None = None
    max_gaussians: int = MOST_GAUSSIANS  # a state
    sat: SatPlan | None = None
    cross_word: bool = False
    encoder: str | None = None
    best: bool = False  # whether held-out speakers choose further steps
    splices: bool = False  # whether the mixtures are of spliced and projected frames

    @property
    def mixture_criterion(self) -> Criterion:
        """A threshold that suits trees says nothing of mixtures."""
        return DescriptionLength() if self.criterion.name == "ml" else self.criterion


def train(
    files: DataFiles,
    plan: Plan,
    output: Path,
    runner: Runner,
    mix: Mix = UNMIXED,
    reference: Path | None = None,
) -> tuple[Model, list[dict[str, Any]]]:
    """Write the model to `output`, and each stage under `output/stages`. Returns it, and each stage's figures."""
    check_before_training(mix.transcribed(files), runner)
    mix.check(files)
    encoding = train_encoded.encoding_for(files, plan.encoder)
    files = replace(files, cepstral=True) if encoding else files
    references = References(reference, files) if reference else None
    with exclusive(output / "stages"):
        parts, untranscribed, target = mixed_data(files, mix, output / "stages", runner)
        data = pooled(parts)
        if files.unknown == "garbage":
            data = data._replace(
                lexicon=for_training(data.lexicon, data.corpus), key=digest(data.key, "garbage")
            )
            parts = [part._replace(lexicon=data.lexicon) for part in parts]
        checkpoints = Checkpoints(output / "stages", data.key)
        front = start = None
        if encoding:
            aligner, data = _monophone_stages(data, plan, runner.remembering(), checkpoints.stage)
            stage = partial(train_encoded.projection_stage, data.pass_of(aligner), parts, encoding, runner)
            front = checkpoints.stage("projected", encoding, stage)
            parts, untranscribed, target = train_encoded.encoded_data(
                MixedData(parts, untranscribed, target), front, output / "stages", runner
            )
            data, start = pooled(parts), train_encoded.plain(front)
        recipe = twin = None
        if plan.best:
            build = Build(partial(_built, plan, runner, start), partial(_with_mixtures, plan, runner))
            # A normaliser would come before the encoder's projection, and its stored features are after that.
            model, twin, recipe = train_best(data, build, checkpoints, runner, normalises=not front)
        else:
            model = train_stages(data, plan, runner, checkpoints.stage, start)
        if untranscribed:
            for _ in range(mix.rounds):
                guessed = transcribe(checkpoints, model, untranscribed, mix, runner)
                data = pooled([*parts, guessed])
                model = train_stages(data, plan, runner, checkpoints.stage, start)
            parts.append(guessed)
        if target:
            model = train_for_target(checkpoints, model, parts, target, mix, runner)
        whole = train_encoded.with_front_end(model, front)
        if references:
            whole = replace(whole, habits=references.habits(whole, whole.scorer, runner))
        copy_model(checkpoints.last, whole, output)
        if plan.sat:
            speech = Pass(data.corpus, model, Words(data.lexicon))
            twin = checkpoints.stage("sat", plan.sat, partial(sat_stage, speech, plan.sat, runner))
        save_canonical(output, whole, train_encoded.with_front_end(twin, front).hmms if twin else None)
        if recipe:
            write_text(output / RECIPE, format_recipe(recipe))
        checkpoints.remove_others()
    return whole, checkpoints.records


def train_stages(
    data: TrainingData, plan: Plan, runner: Runner, stage: Staging, start: Model | None = None
) -> Model:
    """`stage` takes each one's name, settings and way to run. There may be monophones to `start` from."""
    runner = runner.remembering()
    model, data = _monophone_stages(data, plan, runner, stage, start)
    if (
        plan.cross_word
    ):  # A short pause can last for seconds, and the trees would learn contexts across those.
        data = data._replace(lexicon=replace(data.lexicon, short_pauses=False))
    tying = TIED, plan.criterion, plan.questions, plan.max_states, plan.cross_word
    model = stage("tied", tying, partial(_tied, model, data, plan, runner))
    if plan.splices:
        model = stage("lda", None, partial(lda_mllt_stage, data.pass_of(model), runner))
    model = stage("grown", plan.max_gaussians, partial(_grown, data.pass_of(model), plan, runner))
    return stage("pruned", None, partial(_pruned, data.pass_of(model), plan, runner))


def _built(
    plan: Plan, runner: Runner, start: Model | None, data: TrainingData, kept: Checkpoints, splices: bool
) -> Model:
    return train_stages(data, replace(plan, splices=splices), runner, kept.stage, start)


def _with_mixtures(plan: Plan, runner: Runner, speech: Pass) -> Stage:
    runner = runner.remembering()
    return _pruned(replace(speech, model=_grown(speech, plan, runner).model), plan, runner)


def _monophone_stages(
    data: TrainingData, plan: Plan, runner: Runner, stage: Staging, start: Model | None = None
) -> tuple[Model, TrainingData]:
    """With the data that matches its text, in pieces where it is long."""
    bootstrap = Bootstrap(data, runner)
    model = start or stage("flat", None, partial(_flat, bootstrap, runner))
    if bootstrap.is_mostly_long:
        cutter = start or stage("cut", (ENDS, CUTTING_ROUNDS), partial(_cutter, model, bootstrap, runner))
        bootstrap = Bootstrap(bootstrap.matching(cutter), runner)
        model = start or stage("flat", None, partial(_flat, bootstrap, runner))
    sample = bootstrap.sample()
    model = stage("mono", MONOPHONES, partial(_monophones, sample.pass_of(model), runner))
    model = stage("silence", SILENCE_GAUSSIANS, partial(_silence, sample.pass_of(model), plan, runner))
    return model, bootstrap.matching(model)


def _flat(bootstrap: Bootstrap, runner: Runner) -> Stage:
    data = bootstrap.data
    model, tally = stages.flat_model(data.corpus, data.config, data.lexicon.phones, runner)
    return Stage(bootstrap.started(model), tally.figures())


def _cutter(flat: Model, bootstrap: Bootstrap, runner: Runner) -> Stage:
    """Monophones that can cut long recordings. They learn from their ends, and then from what they can anchor."""
    hmms = with_pace(flat.hmms, bootstrap.frames_a_state)
    for seconds, factor, passes in ENDS:
        gather = gatherer(bootstrap.ends(flat, seconds), runner)
        trained = reestimate(flattened(hmms, factor), gather, Schedule.exactly(passes), flags="mvw")
        hmms = flattened(trained.model, 1)
    stage = Stage.of(flat, trained._replace(model=hmms))
    for gaussians in CUTTING_ROUNDS:
        if not (anchored := bootstrap.anchored(stage.model)):
            raise InputError(
                "Training could not find its way into these long recordings. Check that each text starts and ends "
                "with its recording, or mark some sentences in TextGrids."
            )
        hmms = _monophones(anchored, runner).model.hmms
        stage = Stage.of(flat, overgrow(hmms, gatherer(anchored, runner), None, gaussians))
    return stage


def _monophones(speech: Pass, runner: Runner) -> Stage:
    return Stage.of(speech.model, reestimate(speech.model.hmms, gatherer(speech, runner), MONOPHONES))


def _silence(speech: Pass, plan: Plan, runner: Runner) -> Stage:
    """One Gaussian cannot hold breaths and noise. They would fall to the phones, and the trees would learn them."""
    model = speech.model
    most = np.where(pause_states(model.hmms), min(SILENCE_GAUSSIANS, plan.max_gaussians), 1)
    return Stage.of(model, overgrow(model.hmms, gatherer(speech, runner), None, most))


def _tied(model: Model, data: TrainingData, plan: Plan, runner: Runner) -> Stage:
    words = (data.corpus.transcripts[utterance].names for utterance in data.corpus.utterances)
    names = needed_triphones(model.hmms, words, data.lexicon, plan.cross_word)
    if any(map(has_context, names)):
        model = stages.cloned(model, names, plan.cross_word)
        folds = accumulate_groups(stages.in_folds(data.pass_of(model), plan.criterion), runner)
        moments = stages.folded_state_moments(model.hmms, folds)
        leaving = stages.leaving_of(model.hmms, folds[0]) if plan.criterion.scores_transitions else None
        del folds
        model = stages.tied(
            model, moments, plan.questions, plan.criterion, data.lexicon, plan.max_states, leaving
        )
    return Stage.of(model, reestimate(model.hmms, gatherer(data.pass_of(model), runner), TIED, model.priors))


def _grown(speech: Pass, plan: Plan, runner: Runner) -> Stage:
    model = speech.model
    return Stage.of(model, overgrow(model.hmms, gatherer(speech, runner), model.priors, plan.max_gaussians))


def _pruned(speech: Pass, plan: Plan, runner: Runner) -> Stage:
    model, criterion = speech.model, plan.mixture_criterion
    gather = gatherer(stages.in_folds(speech, criterion), runner)
    trained = prune(model.hmms, gather, criterion, model.priors)
    return Stage.of(model, trained._replace(model=with_skip(trained.model, 0)))
