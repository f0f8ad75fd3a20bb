"""Rotating a model's features to suit diagonal Gaussians (MLLT), and dropping those that tell nothing (HLDA)."""

from dataclasses import replace

import numpy as np

from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.hmm.gaussian_tree import GaussianTree
from robustam_cli.passes.accumulation import Pass, accumulate
from robustam_cli.passes.cross_products import CrossProductShape
from robustam_cli.passes.global_gaussian import global_gaussian
from robustam_cli.passes.runner import Runner
from robustam_cli.passes.scatter import ScatterShape
from robustam_cli.training.hlda import estimate_hlda, extended, with_only
from robustam_cli.training.lda import covariances
from robustam_cli.training.mllt import estimate_mllt, rotated, scatters
from robustam_cli.workflows.checkpoints import Stage
from robustam_cli.workflows.projecting import splicing_stage
from robustam_cli.workflows.stages import reestimated

ROTATIONS = 3
UTTERANCES = 500  # that each rotation is estimated from
SPLICE, LDA_DIMS = 3, 40


def rotation_stage(speech: Pass, runner: Runner, dims: int | None = None) -> Stage:
    """The rotation and the Gaussians are estimated in turn. With `dims`, only so many dimensions stay."""
    if speech.model.hmms.streams > 1:
        raise InputError(
            "has several streams, which a rotation would mix. Use a model of one.", speech.model.folder
        )
    utterances = speech.corpus.utterances
    some = replace(speech.corpus.subset(utterances[:: -(-len(utterances) // UTTERANCES)]), max_skipped=100)
    for number in range(1, ROTATIONS + 1):
        hmms, sample = speech.model.hmms, speech.on(some)
        tree = GaussianTree.of_classes(np.zeros(hmms.gaussians, int))
        shape = CrossProductShape(hmms, tree, [np.arange(hmms.dims, dtype=np.int32)[None]])
        products = accumulate(replace(sample, accumulator=shape), runner)
        if dims is None:
            hmms = rotated(hmms, estimate_mllt(scatters(products), products.statistics.occupancy.sum()))
        else:
            within, between = covariances(
                accumulate(replace(sample, accumulator=ScatterShape(hmms.dims)), runner)
            )
            matrix, useful = estimate_hlda(products, within + between, dims)
            hmms = with_only(rotated(hmms, matrix), useful) if number == ROTATIONS else rotated(hmms, matrix)
        stage = reestimated(replace(speech, model=replace(speech.model, hmms=hmms, priors=None)), 1, runner)
        speech = replace(speech, model=stage.model)
    return stage


def lda_mllt_stage(speech: Pass, runner: Runner) -> Stage:
    """Kaldi's usual features. The model has one Gaussian a state."""
    model = speech.model
    dims = min(LDA_DIMS, model.hmms.dims + 1, model.hmms.states - 1)
    return rotation_stage(replace(speech, model=splicing_stage(speech, SPLICE, dims, runner).model), runner)


def hlda_stage(speech: Pass, dims: int | None, runner: Runner) -> Stage:
    """Features with two orders of differences first gain a third. By default the model keeps its dimension."""
    model, hmms = speech.model, speech.model.hmms
    if hmms.kind.orders == 3 and hmms.streams == 1 and not (hmms.input_transform or hmms.kind.has("N")):
        kind = ParameterKind(hmms.kind.base, hmms.kind.qualifiers | {"T"})
        config = model.config.without("TARGETKIND") | Config.of(TARGETKIND=kind)
        features = FeaturePipeline(config, steps=model.steps, fills_zeros=model.features.fills_zeros)
        wide = extended(hmms, kind, global_gaussian(speech.corpus, features, runner)[0])
        stage = reestimated(
            replace(speech, model=replace(model, hmms=wide, config=config, priors=None)), 1, runner
        )
        speech = replace(speech, model=stage.model)
    if (dims or hmms.dims) >= (most := speech.model.hmms.dims):
        raise InputError(f"has {most} dimensions to choose from. Ask for fewer with --dims.", model.folder)
    return rotation_stage(speech, runner, dims or hmms.dims)
