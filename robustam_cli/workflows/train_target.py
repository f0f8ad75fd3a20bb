"""The stages of `train --target`: each source's model, the weights, and training with them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from robustam_cli.adaptation.map import map_estimate
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.source_weights import Weights
from robustam_cli.hmm.statistics import total
from robustam_cli.interpolation.data_weighting import weighted
from robustam_cli.interpolation.matching import conformed
from robustam_cli.model.directory import Model
from robustam_cli.training.update import update
from robustam_cli.workflows import stages
from robustam_cli.workflows.checkpoints import Checkpoints, Outcome
from robustam_cli.workflows.interpolate import find_weights
from robustam_cli.workflows.mixed_data import Mix
from robustam_cli.workflows.training_data import TrainingData

PASSES = 2
GAUSSIAN_TAU = 20.0  # the frames that a pooled Gaussian is worth to a source's
WEIGHT_TAU = 1.0  # the same for a state's mixture weights, in frames for each dimension


def train_for_target(
    checkpoints: Checkpoints,
    model: Model,
    parts: Sequence[TrainingData],
    target: TrainingData,
    mix: Mix,
) -> Model:
    """Only the last two stages depend on the target, so a run for another target repeats only those."""
    stage, corpora = checkpoints.stage, [part.corpus for part in parts]
    pooled = stage("pooled", None, partial(Outcome, model, {}))
    settings = PASSES, GAUSSIAN_TAU, WEIGHT_TAU
    models = [
        stage(f"source{number}", settings, partial(_refitted, pooled, [corpus], Weights.equal(1))).hmms
        for number, corpus in enumerate(corpora, 1)
    ]
    stage("weights", (target.key, mix.grammar_key), partial(_weights, pooled, models, target.corpus, mix))
    weights = Weights(np.array(checkpoints.records[-1]["weights"]))
    return stage("weighted", None, partial(_refitted, pooled, corpora, weights))


def _weights(pooled: Model, models: Sequence[HmmSet], target: Corpus, mix: Mix) -> Outcome:
    grammar = None if mix.target_is_transcribed else mix.grammar
    found = find_weights(pooled.hmms, [conformed(model, pooled.hmms) for model in models], target, grammar)
    return Outcome(pooled, found.figures())


def _refitted(pooled: Model, corpora: Sequence[Corpus], weights: Weights) -> Outcome:
    """Every pass estimates under the pooled model as its prior, which stays where these sources say little."""
    hmms, history = pooled.hmms, []
    for _ in range(PASSES):
        parts = [total(stages.gatherer(corpus)(hmms)) for corpus in corpora]
        statistics = total(weighted(hmms, parts, weights))
        history.append(statistics.tally.per_frame)
        hmms = map_estimate(update(pooled.hmms, statistics, "t"), statistics, GAUSSIAN_TAU, "mv")
        hmms = map_estimate(hmms, statistics, WEIGHT_TAU, "w")
    return Outcome(replace(pooled, hmms=hmms), {**statistics.tally.figures(), "history": history}, statistics)
