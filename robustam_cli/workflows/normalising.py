"""Giving a model a normaliser of speakers."""

from dataclasses import replace

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.features.normalisation import Normalisation
from robustam_cli.features.settings import splice_context
from robustam_cli.features.warping import can_warp, warp_matrix
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.runner import Runner
from robustam_cli.passes.voices import statics_of, with_voices
from robustam_cli.training.vtln import WARPS, estimate_normaliser
from robustam_cli.workflows.checkpoints import Stage
from robustam_cli.workflows.stages import reestimated

MOST_SPEAKERS = 60  # that a normaliser is estimated from
NORMALISED_PASSES = 2


def can_normalise(model: Model) -> bool:
    """Not if its features are normalised by files already, or are no longer whole orders of differences."""
    kind = model.hmms.source_kind
    by_files = Normalisation.of(model.config, kind)
    return not (by_files or kind.has("N") or splice_context(model.config) or "ENCODER" in model.config)


def has_cepstra(model: Model) -> bool:
    hmms = model.hmms
    dims = hmms.input_transform.whole.shape[1] if hmms.input_transform else hmms.dims
    return can_warp(model.config, hmms.source_kind, dims // hmms.source_kind.orders)


def normalising_stage(speech: Pass, warps: bool, runner: Runner) -> Stage:
    """The features stay in the model's space, so it need only be re-estimated."""
    model = speech.model
    if not can_normalise(model):
        raise InputError(
            "its features are spliced, an encoder's, of a kind with _N, or normalised by CMEANDIR or VARSCALEDIR. "
            "Normalise a model of plain features.",
            model.folder,
        )
    if warps and not has_cepstra(model):
        raise InputError(
            "only MFCC and PLP features can be warped, and its config must say how they were analysed. "
            "Give that with -C, or pass --no-warp.",
            model.folder,
        )
    model = normalised(model, speech.corpus, warps, runner)
    return reestimated(replace(speech, model=model), NORMALISED_PASSES, runner)


def normalised(model: Model, corpus: Corpus, warps: bool, runner: Runner) -> Model:
    """The model with a normaliser, which knows this corpus's speakers. Re-estimate it next."""
    kind, groups = model.hmms.source_kind, list(corpus.by_speaker().values())
    features = model.features.unnormalised()
    found = (statics_of(own, corpus, features) for own in groups[:: -(-len(groups) // MOST_SPEAKERS)])
    if not (speakers := [statics for statics in found if statics is not None]):
        raise InputError("no speaker's features can be read. Run `robustam validate`.")
    matrices = {float(factor): warp_matrix(model.config, kind, factor) for factor in WARPS if warps}
    normaliser = estimate_normaliser(speakers, kind, matrices)
    return with_voices(replace(model, steps=(normaliser,)), corpus, runner)
