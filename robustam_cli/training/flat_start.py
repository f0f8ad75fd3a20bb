"""A first model, in which every state is the whole corpus's Gaussian."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.features.kind import ParameterKind
from robustam_cli.hmm.context import spelling_among
from robustam_cli.hmm.editing import take_states, with_hmms
from robustam_cli.hmm.hmmset import HmmSet, pause_states
from robustam_cli.hmm.moments import Gaussian
from robustam_cli.language.words import SHORT_PAUSE, SILENCE

VARIANCE_FLOOR = 0.01  # of the global variance
SILENCE_STATE = "silst"
PHONE_TRANSITIONS = [[0, 1, 0, 0, 0], [0, 0.6, 0.4, 0, 0], [0, 0, 0.6, 0.4, 0], [0, 0, 0, 0.7, 0.3], [0] * 5]
PAUSE_TRANSITIONS = [[0, 0.3, 0.7], [0, 0.9, 0.1], [0, 0, 0]]


def with_global_gaussian(model: HmmSet, gaussian: Gaussian, means: bool) -> HmmSet:
    """Every Gaussian takes this one's variance and, with `means`, its mean."""
    return model.with_gaussians(gaussian.mean if means else model.means, gaussian.variance)


def default_prototype(kind: ParameterKind, dims: int) -> HmmSet:
    """Three states from left to right, of one Gaussian each."""
    three = np.arange(3)
    return HmmSet(
        kind=kind,
        stream_widths=(dims,),
        means=np.zeros((3, dims)),
        variances=np.ones((3, dims)),
        mean_ties=three,
        variance_ties=three,
        weights=np.ones(3),
        component_gaussians=three,
        mixture_offsets=np.arange(4),
        stream_weights=np.ones((3, 1)),
        transitions=(np.array(PHONE_TRANSITIONS),),
        hmm_names=("proto",),
        hmm_states=((0, 1, 2),),
        hmm_transitions=(0,),
        logical={"proto": 0},
    )


def flat_start(prototype: HmmSet, phones: Sequence[str], gaussian: Gaussian) -> HmmSet:
    """A copy of the prototype's first HMM for each phone and for `sil`, and an `sp` on silence's middle state.

    These two are spelt in upper case if `phones` does so.
    """
    silence, pause = (spelling_among(name, phones) or name for name in (SILENCE, SHORT_PAUSE))
    names = [name for name in dict.fromkeys([*phones, silence]) if name != pause]
    size, matrix = len(prototype.hmm_states[0]), prototype.transitions_of(0)
    model = take_states(prototype, np.tile(prototype.hmm_states[0], len(names)))
    hmms = {name: (tuple(range(i * size, (i + 1) * size)), i) for i, name in enumerate(names)}
    middle = hmms[silence][0][size // 2]
    hmms[pause] = ((middle,), len(names))
    matrices = [_with_loops(matrix) if name == silence else matrix for name in names]
    model = replace(
        model,
        transitions=(*matrices, np.array(PAUSE_TRANSITIONS)),
        variance_floor=VARIANCE_FLOOR * gaussian.variance,
        macro_names={**model.macro_names, "s": {middle: SILENCE_STATE}, "t": {}},
    )
    # Equal Gaussians in one mixture would stay equal for ever.
    sizes = model.mixture_sizes[model.component_mixtures]
    ranks = np.arange(len(sizes)) - model.mixture_offsets[model.component_mixtures]
    spread = np.zeros(model.gaussians)
    spread[model.component_gaussians] = 0.2 * (2 * ranks + 1 - sizes) / sizes
    means = gaussian.mean + spread[:, None] * np.sqrt(gaussian.variance)
    return with_hmms(model, hmms).with_gaussians(means, gaussian.variance)


def with_pace(model: HmmSet, frames: float) -> HmmSet:
    """Each state of a phone then lasts so many frames on average."""
    leaving, is_pause = 1 / max(frames, 1.1), pause_states(model)
    transitions = list(model.transitions)
    for states, index in zip(model.hmm_states, model.hmm_transitions, strict=True):
        if not is_pause[states[0]]:
            chances = np.array([1, *[leaving] * len(states), 1])
            transitions[index] = np.diag(1 - chances) + np.diag(chances[:-1], 1)
    return replace(model, transitions=tuple(transitions))


def flattened(model: HmmSet, factor: float) -> HmmSet:
    """With its log densities multiplied by `factor`. A small one keeps early passes from settling too soon."""
    return replace(model, stream_weights=np.full_like(model.stream_weights, factor))


def _with_loops(matrix: Array) -> Array:
    """Let silence jump between its first and last states, so that it can absorb clicks and breaths."""
    looped = matrix.astype(float)
    if len(looped) > 4:
        for source, target in ((1, -2), (-2, 1)):
            looped[source] *= 0.8
            looped[source, target] += 0.2
    return looped
