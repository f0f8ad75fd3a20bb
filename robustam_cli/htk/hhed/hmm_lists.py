"""Edits that change which HMMs a model has."""

from collections.abc import Mapping
from dataclasses import replace

from robustam_cli.base.errors import InputError, listing
from robustam_cli.hmm.context import Context
from robustam_cli.hmm.editing import copy_hmms, with_hmms
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.accumulator_layout import name_hash
from robustam_cli.hmm.trees import Forest
from robustam_cli.tying.unseen import add_unseen


def clone_list(model: HmmSet, listed: Mapping[str, str]) -> HmmSet:
    """For each physical name of a list, a copy of the HMM of that name, or else of its phone's."""
    sources = {name: name if name in model.logical else Context.parse(name).phone for name in listed.values()}
    if missing := sorted(set(sources.values()) - model.logical.keys()):
        raise InputError(f"the model has no HMM for {listing(missing)}. Add them, or correct the list.")
    copy = copy_hmms(model, {name: model.logical[source] for name, source in sources.items()})
    return replace(copy, logical={name: copy.logical[physical] for name, physical in listed.items()})


def cover_list(model: HmmSet, forest: Forest, listed: Mapping[str, str]) -> HmmSet:
    """A physical HMM for each name of a list: the model's own, or one that the trees give."""
    full = add_unseen(model, forest, listed)
    if missing := [name for name in listed if name not in full.logical]:
        raise InputError(
            f"neither the model nor a tree gives {listing(missing)}. "
            "Take them off the list, or grow trees for their phones."
        )
    hmms = [full.logical[name] for name in listed]
    return replace(
        full,
        hmm_names=tuple(listed),
        hmm_states=tuple(full.hmm_states[hmm] for hmm in hmms),
        hmm_transitions=tuple(full.hmm_transitions[hmm] for hmm in hmms),
        logical={name: hmm for hmm, name in enumerate(listed)},
    )


def compact(model: HmmSet) -> HmmSet:
    """One physical HMM for all that have the same parts. HTK's order of names decides which it is called."""
    names = sorted(model.logical, key=name_hash, reverse=True)[::-1]  # Of equal hashes, the later is first.
    hmms = {name: model.logical[name] for name in names}
    merged = with_hmms(model, {n: (model.hmm_states[h], model.hmm_transitions[h]) for n, h in hmms.items()})
    return replace(merged, logical={name: merged.logical[name] for name in names})
