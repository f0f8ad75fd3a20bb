"""The whole way from a flat start to mixtures of tied triphones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from robustam_cli.adaptation.sat import SatPlan, train_canonical
from robustam_cli.base.output import exclusive
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.criteria.criterion import Criterion
from robustam_cli.criteria.mdl import DescriptionLength
from robustam_cli.hmm.context import has_context
from robustam_cli.hmm.hmmset import pause_states
from robustam_cli.hmm.statistics import total
from robustam_cli.hmm.trees import Question
from robustam_cli.model.derived import save_canonical
from robustam_cli.model.directory import Model, copy_model
from robustam_cli.training.reestimate import Schedule, Trained, reestimate
from robustam_cli.training.sizing import MOST_GAUSSIANS, overgrow, prune
from robustam_cli.workflows import stages
from robustam_cli.workflows.checkpoints import Checkpoints, Outcome
from robustam_cli.workflows.contexts import needed_triphones
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.mixed_data import Mix, mixed_data, pooled
from robustam_cli.workflows.train_target import train_for_target
from robustam_cli.workflows.train_unsupervised import transcribe
from robustam_cli.workflows.training_data import TrainingData
from robustam_cli.workflows.validation.training import check_before_training

MONOPHONES = Schedule(most=10, fewest=4, tolerance=0.2)
TIED = Schedule(most=3, fewest=2, tolerance=0.1)
SILENCE_GAUSSIANS = 16  # a state, while the phones still have one
BOOTSTRAP_UTTERANCES = 225  # Monophones need little data: they take √(this × all) utterances.


@dataclass(frozen=True)
class Plan:
    criterion: Criterion
    questions: Sequence[Question] | None = None  # derived from the data if None
    max_states: int | None = None
    max_gaussians: int = MOST_GAUSSIANS  # a state
    sat: SatPlan | None = None
    cross_word: bool = False

    @property
    def mixture_criterion(self) -> Criterion:
        """A threshold that suits trees says nothing of mixtures."""
        return DescriptionLength() if self.criterion.name == "ml" else self.criterion


def train(
    sources: DataFiles, plan: Plan, output: Path, mix: Mix | None = None
) -> tuple[Model, list[dict[str, Any]]]:
    """Write the model to `output`, and each stage under `output/stages`. Returns it, and each stage's figures."""
    mix = mix or Mix()
    check_before_training(mix.transcribed(sources))
    mix.check(sources)
    with exclusive(output / "stages"):
        parts, untranscribed, target = mixed_data(sources, mix, output / "stages")
        data = pooled(parts)
        checkpoints = Checkpoints(output / "stages", data.key)
        model = _run_stages(checkpoints, data, plan)
        if untranscribed:
            for _ in range(mix.rounds):
                guessed = transcribe(checkpoints, model, untranscribed, mix)
                data = pooled([*parts, guessed])
                model = _run_stages(checkpoints, data, plan)
            parts.append(guessed)
        if target:
            model = train_for_target(checkpoints, model, parts, target, mix)
        copy_model(checkpoints.last, model, output)
        canonical = (
            checkpoints.stage("sat", plan.sat, partial(_sat, model, data.corpus, plan.sat))
            if plan.sat
            else None
        )
        save_canonical(output, model, canonical.hmms if canonical else None)
        checkpoints.remove_others()
    return model, checkpoints.records


def _run_stages(checkpoints: Checkpoints, data: TrainingData, plan: Plan) -> Model:
    data = data._replace(corpus=data.corpus.remembering())
    corpus, stage = data.corpus, checkpoints.stage
    sample = _bootstrap_sample(corpus)
    model = stage("flat", None, partial(_flat, data))
    model = stage("mono", MONOPHONES, partial(_monophones, model, sample))
    model = stage("silence", SILENCE_GAUSSIANS, partial(_silence, model, sample, plan))
    tying = TIED, plan.criterion, plan.questions, plan.max_states, plan.cross_word
    model = stage("tied", tying, partial(_tied, model, corpus, plan))
    model = stage("grown", plan.max_gaussians, partial(_grown, model, corpus, plan))
    return stage("pruned", None, partial(_pruned, model, corpus, plan))


def _bootstrap_sample(corpus: Corpus) -> Corpus:
    """Utterances spread evenly over the corpus. Those that cannot be used are judged in the later, full passes."""
    step = max(1, math.isqrt(len(corpus.utterances) // BOOTSTRAP_UTTERANCES))
    return corpus if step == 1 else replace(corpus.subset(corpus.utterances[::step]), max_skipped=100)


def _flat(data: TrainingData) -> Outcome:
    assert data.corpus.lexicon
    model, tally = stages.flat_model(data.corpus, data.config, data.corpus.lexicon.phones)
    return Outcome(model, tally.figures())


def _monophones(model: Model, corpus: Corpus) -> Outcome:
    return _outcome(model, reestimate(model.hmms, stages.gatherer(corpus), MONOPHONES))


def _silence(model: Model, corpus: Corpus, plan: Plan) -> Outcome:
    """One Gaussian cannot hold breaths and noise. They would fall to the phones, and the trees would learn them."""
    most = np.where(pause_states(model.hmms), min(SILENCE_GAUSSIANS, plan.max_gaussians), 1)
    return _outcome(model, overgrow(model.hmms, stages.gatherer(corpus), None, most))


def _tied(model: Model, corpus: Corpus, plan: Plan) -> Outcome:
    words = (corpus.transcripts[utterance].names for utterance in corpus.utterances)
    names = needed_triphones(model.hmms, words, corpus.lexicon, plan.cross_word)
    if any(map(has_context, names)):
        model = stages.cloned(model, names, plan.cross_word)
        moments = stages.folded_state_moments(model.hmms, stages.gatherer(corpus, plan.criterion)(model.hmms))
        model = stages.tied(model, moments, plan.questions, plan.criterion, corpus.lexicon, plan.max_states)
    return _outcome(model, reestimate(model.hmms, stages.gatherer(corpus), TIED, model.priors))


def _grown(model: Model, corpus: Corpus, plan: Plan) -> Outcome:
    return _outcome(model, overgrow(model.hmms, stages.gatherer(corpus), model.priors, plan.max_gaussians))


def _pruned(model: Model, corpus: Corpus, plan: Plan) -> Outcome:
    criterion = plan.mixture_criterion
    return _outcome(model, prune(model.hmms, stages.gatherer(corpus, criterion), criterion, model.priors))


def _sat(model: Model, corpus: Corpus, plan: SatPlan) -> Outcome:
    return _outcome(model, train_canonical(model.hmms, corpus, model.priors, plan))


def _outcome(model: Model, trained: Trained) -> Outcome:
    figures = {**trained.passes[-1].figures(), "history": [tally.per_frame for tally in trained.passes]}
    return Outcome(replace(model, hmms=trained.model), figures, total(trained.folds))
