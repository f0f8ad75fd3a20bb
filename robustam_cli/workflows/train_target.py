"""The stages of `train --target`: each source's model, the weights, and training with them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from robustam_cli.adaptation.map import map_estimate
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.source_weights import Weights
from robustam_cli.hmm.statistics import total
from robustam_cli.interpolation.data_weighting import weighted
from robustam_cli.interpolation.matching import conformed
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass, accumulate
from robustam_cli.passes.runner import Runner
from robustam_cli.search.supervision import Words
from robustam_cli.training.update import update
from robustam_cli.workflows.checkpoints import Checkpoints, Stage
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
    runner: Runner,
) -> Model:
    """Only the last two stages depend on the target, so a run for another target repeats only those."""
    stage = checkpoints.stage
    pooled = stage("pooled", None, partial(Stage, model, {}))
    settings = (PASSES,) if mix.as_published else (PASSES, GAUSSIAN_TAU, WEIGHT_TAU)
    refitted = partial(_refitted, pooled, runner, smoothed=not mix.as_published)
    models = [
        stage(f"source{number}", settings, partial(refitted, [part], Weights.equal(1))).hmms
        for number, part in enumerate(parts, 1)
    ]
    stage("weights", (target.key, mix.grammar_key), partial(_weights, pooled, models, target, mix, runner))
    weights = Weights(np.array(checkpoints.records[-1]["weights"]))
    return stage("weighted", None, partial(refitted, parts, weights))


def _weights(
    pooled: Model, models: Sequence[HmmSet], target: TrainingData, mix: Mix, runner: Runner
) -> Stage:
    grammar = None if mix.target_is_transcribed else mix.grammar
    speech = Pass(target.corpus, pooled, Words(target.lexicon))
    found = find_weights(speech, [conformed(model, pooled.hmms) for model in models], runner, grammar)
    return Stage(pooled, found.figures())


def _refitted(
    pooled: Model, runner: Runner, sources: Sequence[TrainingData], weights: Weights, smoothed: bool
) -> Stage:
    """If `smoothed`, every pass has the pooled model as its prior, which stays where these sources say little."""
    hmms, history = pooled.hmms, []
    for _ in range(PASSES):
        parts = [accumulate(source.pass_of(pooled).with_hmms(hmms), runner) for source in sources]
        statistics = total(weighted(hmms, parts, weights))
        history.append(statistics.tally.per_frame)
        if smoothed:
            hmms = map_estimate(update(pooled.hmms, statistics, "t"), statistics, GAUSSIAN_TAU, "mv")
            hmms = map_estimate(hmms, statistics, WEIGHT_TAU, "w")
        else:
            hmms = update(hmms, statistics)
    return Stage(replace(pooled, hmms=hmms), {**statistics.tally.figures(), "history": history}, statistics)
