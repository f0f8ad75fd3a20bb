"""Models for triphones that training never saw."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from robustam_cli.errors import InputError
from robustam_cli.model.context import Context
from robustam_cli.model.growth import BRANCH_MARK, Growth
from robustam_cli.model.hmmset import HmmSet
from robustam_cli.model.trees import Forest, Tree


def add_unseen(model: HmmSet, forest: Forest, names: Iterable[str], growth: Growth | None = None) -> HmmSet:
    """Give each new name the states that the trees choose, as HHEd's AU does.

    New HMMs are appended, so every index keeps its meaning. A phone with no tree is passed over.
    In a grown model, each leaf that the trees choose brings all of its branches.
    """
    trees: dict[str, list[Tree]] = {}
    for tree in sorted(forest.trees, key=lambda tree: tree.state):
        trees.setdefault(tree.phone, []).append(tree)
    unseen = [name for name in names if name not in model.logical and Context.parse(name).phone in trees]
    if not unseen:
        return model
    parts = list(zip(model.hmm_states, model.hmm_transitions, strict=True))
    physical, logical, hmm_names = (
        {part: hmm for hmm, part in enumerate(parts)},
        dict(model.logical),
        [*model.hmm_names],
    )
    templates = {Context.parse(name).phone: parts[hmm] for name, hmm in logical.items()}
    states = {name: state for state, name in model.macro_names.get("s", {}).items()}
    if growth is None:
        _check_not_grown(states)
        growth = Growth.start(np.ones(model.states))
    transitions, matrices = list(model.transitions), dict(parts)
    for name in unseen:
        phone = Context.parse(name).phone
        try:
            template, matrix = templates[phone]
            leaves, narrow = growth.narrow(template, transitions[matrix])
            chosen = list(leaves)
            for tree in trees[phone]:
                chosen[tree.state - 2] = states[tree.leaf(name)]
            own, wide = growth.widen(tuple(chosen), narrow)
        except (KeyError, IndexError):
            raise InputError(
                f'the trees of "{phone}" do not fit the model. Use the trees that tied it.'
            ) from None
        if wide is not transitions[matrix]:
            matrix = matrices.setdefault(own, len(transitions))
            transitions += [wide] * (matrix == len(transitions))
        logical[name] = physical.setdefault((own, matrix), len(parts))
        if logical[name] == len(parts):
            parts.append((own, matrix))
            hmm_names.append(name)
    hmm_states, hmm_transitions = zip(*parts, strict=True)
    return replace(
        model,
        transitions=tuple(transitions),
        hmm_names=tuple(hmm_names),
        hmm_states=hmm_states,
        hmm_transitions=hmm_transitions,
        logical=logical,
    )


def _check_not_grown(states: Collection[str]) -> None:
    if any(f"{name}{BRANCH_MARK}2" in states for name in states):
        raise InputError(
            "the model has parallel states, which its trees do not name. Give its directory, with the `growth` "
            "file, to `robustam reestimate` or `decode`, which make the triphones of their --dict."
        )
