"""The whole way from a flat start to mixtures of tied triphones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from robustam_cli.formats.model_directory import StoredModel, copy_model
from robustam_cli.model.arrays import Array
from robustam_cli.model.corpus import Corpus
from robustam_cli.model.statistics import total
from robustam_cli.model.trees import Question
from robustam_cli.pipeline import stages
from robustam_cli.pipeline.checkpoints import Checkpoints, Outcome, exclusive
from robustam_cli.pipeline.sources import Sources
from robustam_cli.pipeline.training_data import TrainingData, training_data
from robustam_cli.selection.criterion import Criterion
from robustam_cli.selection.mdl import DescriptionLength
from robustam_cli.training.reestimate import Schedule, Trained, reestimate
from robustam_cli.training.sizing import MOST_GAUSSIANS, SETTLING, trial_sizes, try_sizes

MONOPHONES = Schedule(most=12, fewest=4, tolerance=0.1)
UNTIED = Schedule.exactly(1)
TIED = Schedule(most=4, fewest=2, tolerance=0.1)


@dataclass(frozen=True)
class Plan:
    criterion: Criterion
    questions: Sequence[Question] | None = None  # derived from the data if None
    max_states: int | None = None
    max_gaussians: int = MOST_GAUSSIANS  # a state

    @property
    def mixture_criterion(self) -> Criterion:
        """A threshold that suits trees says nothing of mixtures."""
        return DescriptionLength() if self.criterion.name == "ml" else self.criterion


def train(sources: Sources, plan: Plan, output: Path) -> tuple[StoredModel, list[dict[str, Any]]]:
    """Write the model to `output`, and each stage under `output/stages`. Returns it, and each stage's figures."""
    sources.transcripts()  # Faults in these should stop the run before it makes anything.
    with exclusive(output / "stages"):
        data = training_data(sources, output / "stages" / "data")
        checkpoints = Checkpoints(output / "stages", data.key)
        model = _run_stages(checkpoints, data, plan)
        copy_model(checkpoints.last, model, output)
        checkpoints.remove_others()
    return model, checkpoints.records


def _run_stages(checkpoints: Checkpoints, data: TrainingData, plan: Plan) -> StoredModel:
    corpus, stage = data.corpus, checkpoints.stage
    model = stage("flat", None, partial(_flat, data))
    model = stage("mono", MONOPHONES, partial(_reestimated, model, corpus, MONOPHONES))
    model = stage("untied", UNTIED, partial(_untied, model, corpus))
    model = stage(
        "tied", (TIED, plan.criterion, plan.questions, plan.max_states), partial(_tied, model, corpus, plan)
    )
    history = [model.hmms.mixture_sizes]
    while (sizes := trial_sizes(history, plan.max_gaussians)) is not None:
        model = stage("mixtures", plan.max_gaussians, partial(_mixtures, model, corpus, sizes, plan))
        history.append(model.hmms.mixture_sizes)
    return stage("final", SETTLING, partial(_reestimated, model, corpus, SETTLING))


def _flat(data: TrainingData) -> Outcome:
    assert data.corpus.lexicon
    model, tally = stages.flat_model(data.corpus, data.config, data.corpus.lexicon.phones)
    return Outcome(model, tally.figures())


def _untied(model: StoredModel, corpus: Corpus) -> Outcome:
    words = (corpus.transcripts[utterance].names for utterance in corpus.utterances)
    return _reestimated(stages.cloned(model, stages.needed_triphones(words, corpus.lexicon)), corpus, UNTIED)


def _tied(model: StoredModel, corpus: Corpus, plan: Plan) -> Outcome:
    moments = stages.folded_state_moments(model.hmms, stages.gatherer(corpus, plan.criterion)(model.hmms))
    model, gains = stages.tied(
        model, moments, plan.questions, plan.criterion, corpus.lexicon, plan.max_states
    )
    outcome = _reestimated(model, corpus, TIED)
    outcome.figures["split_gains"] = [round(gain, 1) for gain in gains]
    return outcome


def _mixtures(model: StoredModel, corpus: Corpus, sizes: Array, plan: Plan) -> Outcome:
    criterion = plan.mixture_criterion
    trained = try_sizes(model.hmms, sizes, stages.gatherer(corpus, criterion), criterion, model.priors)
    return Outcome(replace(model, hmms=trained.model), _figures(trained))


def _reestimated(model: StoredModel, corpus: Corpus, schedule: Schedule) -> Outcome:
    trained = reestimate(model.hmms, stages.gatherer(corpus), schedule, model.priors)
    return Outcome(replace(model, hmms=trained.model), _figures(trained), total(trained.folds))


def _figures(trained: Trained) -> dict[str, Any]:
    return {**trained.passes[-1].figures(), "history": [tally.per_frame for tally in trained.passes]}
