"""Monophones to word-internal triphones."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from robustam_cli.errors import InputError, listing
from robustam_cli.model.context import Context, has_context
from robustam_cli.model.editing import take_states, with_hmms
from robustam_cli.model.hmmset import HmmSet


def clone(model: HmmSet, names: Iterable[str]) -> HmmSet:
    """A copy of its phone's HMM for each name, all sharing that phone's transition matrix.

    A phone that no name uses keeps its own HMM. A state that is a macro stays shared.
    """
    if dependent := [name for name in model.logical if has_context(name)]:
        raise InputError(f"the model has contexts already, such as {dependent[0]}. Clone a monophone model.")
    phones = {name: Context.parse(name).phone for name in names}
    if missing := sorted(set(phones.values()) - model.logical.keys()):
        raise InputError(
            f"the model has no HMM for {listing(missing)}. If these are words, pass --dict; "
            "if they are phones, run `robustam init` with this dictionary."
        )
    used = set(phones.values())
    phones |= {name: name for name in model.logical if name not in used}

    uses = np.bincount([state for states in model.hmm_states for state in states], minlength=model.states)
    shared = {*model.macro_names.get("s", {}), *np.flatnonzero(uses > 1).tolist()}
    copies: dict[tuple[str, int], int] = {}
    hmms, matrix_names = {}, dict(model.macro_names.get("t", {}))
    for name, phone in phones.items():
        hmm = model.logical[phone]
        owners = [("" if state in shared else name, state) for state in model.hmm_states[hmm]]
        hmms[name] = (
            tuple(copies.setdefault(owner, len(copies)) for owner in owners),
            model.hmm_transitions[hmm],
        )
        if name != phone:
            matrix_names.setdefault(model.hmm_transitions[hmm], f"T_{phone}")
    copy = take_states(model, np.array([state for _, state in copies]))
    return with_hmms(replace(copy, macro_names={**copy.macro_names, "t": matrix_names}), hmms)
