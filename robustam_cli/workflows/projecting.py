"""Going on from one model's alignment to a model on other features, which LDA projects."""

from dataclasses import replace

from robustam_cli.base.errors import InputError
from robustam_cli.features.pipeline import filling_pipeline
from robustam_cli.features.projection import Projection
from robustam_cli.features.settings import splice_context, spliced
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Paired, Pass, accumulate
from robustam_cli.passes.global_gaussian import first_usable
from robustam_cli.passes.runner import Runner
from robustam_cli.passes.scatter import Scatter, ScatterShape
from robustam_cli.training.lda import SMOOTHING, estimate_lda, projected_model
from robustam_cli.workflows.checkpoints import Stage
from robustam_cli.workflows.stages import reestimated


def projected(
    speech: Pass, wide: Paired, dims: int, runner: Runner, smoothing: float = SMOOTHING
) -> tuple[Model, Scatter]:
    """A model with the HMMs of the one that aligns, and one Gaussian a state. Re-estimate it next."""
    first, _ = first_usable(wide.of(speech.corpus), wide.features, Runner(1))
    shape = ScatterShape(first.frames.shape[1])
    scatter: Scatter = accumulate(replace(speech, accumulator=shape, paired=wide), runner)
    projection = Projection(estimate_lda(scatter, dims, smoothing), first.kind)
    hmms = projected_model(speech.model.hmms, scatter, projection)
    return Model(hmms, wide.features.config, steps=wide.features.steps), scatter


def can_splice(model: Model) -> bool:
    return not (model.hmms.input_transform or splice_context(model.config))


def splicing_stage(speech: Pass, context: int, dims: int, runner: Runner) -> Stage:
    """A model of spliced static values, with the tying of the one that aligns, and one Gaussian a state."""
    model = speech.model
    if not can_splice(model):
        raise InputError("has spliced or projected features already. Start from a plain model.", model.folder)
    config = spliced(model.config.without("TARGETKIND"), context, model.hmms.kind.without("DATN"))
    new, _ = projected(speech, Paired(replace(filling_pipeline(config), steps=model.steps)), dims, runner)
    return reestimated(
        replace(speech, model=replace(new, forest=model.forest, growth=model.growth)), 2, runner
    )
