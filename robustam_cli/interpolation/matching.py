"""Pairing the states of models that share one tying, in whatever order their files hold them."""

from dataclasses import replace

import numpy as np

from robustam_cli.hmm.editing import take_states
from robustam_cli.hmm.hmmset import HmmSet


class Mismatch(Exception):
    """The first way in which a model differs from another. It reads "..., but OTHER ..."."""

    def __init__(self, this: str, other: str) -> None:
        super().__init__(this, other)
        self.this, self.other = this, other


def check_features(model: HmmSet, like: HmmSet) -> None:
    if (model.kind, model.stream_widths) != (like.kind, like.stream_widths):
        raise Mismatch(_features(model), _features(like))
    if model.input_transform != like.input_transform:
        raise Mismatch("has another input transform", "does not share it")


def conformed(model: HmmSet, like: HmmSet) -> HmmSet:
    """The densities and transitions of `model`, on the indices of `like`."""
    for name in (*like.logical, *model.logical):
        if name not in model.logical:
            raise Mismatch(f'has no HMM "{name}"', "has")
        if name not in like.logical:
            raise Mismatch(f'has an HMM "{name}"', "has not")
    states, matrices = np.zeros(like.states, int), list(like.transitions)
    first_own: dict[int, tuple[str, int]] = {}
    first_like: dict[int, tuple[str, int]] = {}
    for name, hmm in like.logical.items():
        own, wanted = model.hmm_states[model.logical[name]], like.hmm_states[hmm]
        if len(own) != len(wanted):
            raise Mismatch(f'has {len(own)} emitting states in "{name}"', f"has {len(wanted)}")
        for position, (state, twin) in enumerate(zip(own, wanted, strict=True), 2):
            place = name, position
            here, there = first_own.setdefault(state, place), first_like.setdefault(twin, place)
            if here != there:
                if here != place:
                    raise Mismatch(f"ties {_state(*place)} to {_state(*here)}", "does not")
                raise Mismatch(f"does not tie {_state(*place)} to {_state(*there)}", "does")
            states[twin] = state
        matrices[like.hmm_transitions[hmm]] = model.transitions_of(model.logical[name])
    ordered = take_states(model, states)
    if not np.allclose(ordered.stream_weights, like.stream_weights):
        raise Mismatch("has one set of stream weights", "has another")
    return replace(
        ordered,
        transitions=tuple(matrices),
        hmm_names=like.hmm_names,
        hmm_states=like.hmm_states,
        hmm_transitions=like.hmm_transitions,
        logical=like.logical,
        macro_names={**ordered.macro_names, "t": like.macro_names.get("t", {})},
    )


def _features(model: HmmSet) -> str:
    return f"is for {model.kind} with {' + '.join(map(str, model.stream_widths))} values a frame"


def _state(name: str, position: int) -> str:
    return f'state {position} of "{name}"'
