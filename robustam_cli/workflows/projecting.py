"""Going on from one model's alignment to a model on other features, which LDA projects."""

from dataclasses import replace

from robustam_cli.features.projection import Projection
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Paired, Pass, accumulate
from robustam_cli.passes.global_gaussian import first_usable
from robustam_cli.passes.runner import Runner
from robustam_cli.passes.scatter import Scatter, ScatterShape
from robustam_cli.training.lda import SMOOTHING, estimate_lda, projected_model


def projected(
    speech: Pass, wide: Paired, dims: int, runner: Runner, smoothing: float = SMOOTHING
) -> tuple[Model, Scatter]:
    """A model with the HMMs of the one that aligns, and one Gaussian a state. Re-estimate it next.

    For spliced cepstra, `wide` is `Paired(FeaturePipeline(spliced(config, 4)))`.
    """
    first, _ = first_usable(wide.of(speech.corpus), wide.features, Runner(1))
    shape = ScatterShape(first.frames.shape[1])
    scatter: Scatter = accumulate(replace(speech, accumulator=shape, paired=wide), runner)
    projection = Projection(estimate_lda(scatter, dims, smoothing), first.kind)
    hmms = projected_model(speech.model.hmms, scatter, projection)
    return Model(hmms, wide.features.config, steps=wide.features.steps), scatter
