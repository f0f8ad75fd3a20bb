"""Monophones to triphones."""

from collections.abc import Iterable
from dataclasses import replace

from robustam_cli.base.errors import InputError, listing
from robustam_cli.hmm.context import Context, has_context
from robustam_cli.hmm.editing import copy_hmms, hmm_parts, with_hmms
from robustam_cli.hmm.hmmset import HmmSet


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

    sources = {name: model.logical[phone] for name, phone in phones.items()}
    matrix_names = {
        model.hmm_transitions[sources[name]]: f"T_{phone}" for name, phone in phones.items() if name != phone
    } | dict(model.macro_names.get("t", {}))
    copy = copy_hmms(
        replace(model, macro_names={**model.macro_names, "t": matrix_names}), sources, share_matrices=True
    )
    return with_hmms(copy, hmm_parts(copy))
