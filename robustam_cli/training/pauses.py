"""A start for silence, where utterances do not reliably begin and end with it.

A flat start finds silence at the edges. In tight clips it would learn speech there, and a long recording has too
few edges. So silence starts from the quiet frames, and may be left out.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import Array, percentiles
from robustam_cli.hmm.context import spelling_among
from robustam_cli.hmm.hmmset import HmmSet, pause_states
from robustam_cli.hmm.moments import Moments, variance_floor
from robustam_cli.language.words import SILENCE

QUIET, LOUD = 0.15, 0.5  # of the way from an utterance's faintest frames to its loudest
EDGE = 6  # frames
TIGHT_SHARE = 0.12  # of the edges


def heights(levels: Array) -> Array:
    low, high = percentiles(levels, 5, 95)
    return (levels - low) / max(high - low, 1e-6)


def are_tight(levels: Sequence[Array]) -> bool:
    """Whether many of these utterances start or end in the midst of speech."""
    edges = [own[part].max() for own in map(heights, levels) for part in (slice(EDGE), slice(-EDGE, None))]
    return sum(edge > LOUD for edge in edges) > TIGHT_SHARE * len(edges)


def with_quiet_silence(model: HmmSet, frames: Sequence[Array], levels: Sequence[Array]) -> HmmSet:
    """`model` is flat, with a Gaussian a state."""
    quiet, speech = Moments(np.zeros(1 + 2 * model.dims)), Moments(np.zeros(1 + 2 * model.dims))
    for own, is_quiet in zip(frames, (heights(each) < QUIET for each in levels), strict=True):
        quiet.merge(Moments.of_frames(own[is_quiet]))
        speech.merge(Moments.of_frames(own[~is_quiet]))
    pause, sound = (each.estimate(variance_floor(model)) for each in (quiet, speech))
    is_pause = pause_states(model)[:, None]
    return with_skip(
        model.with_gaussians(*(np.where(is_pause, *pair) for pair in zip(pause, sound, strict=True))), 0.5
    )


def with_skip(model: HmmSet, probability: float) -> HmmSet:
    """With this chance of passing through silence in no time. HTK's networks need it to be 0 in the end."""
    index = model.hmm_transitions[model.logical[spelling_among(SILENCE, model.logical) or SILENCE]]
    matrix = model.transitions[index].copy()
    if matrix[0, -1] == probability:
        return model
    matrix[0] = 0
    matrix[0, [1, -1]] = 1 - probability, probability
    return replace(model, transitions=(*model.transitions[:index], matrix, *model.transitions[index + 1 :]))
