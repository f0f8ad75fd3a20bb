"""Models for triphones that training never saw."""

from collections.abc import Iterable
from dataclasses import replace

from robustam_cli.errors import InputError
from robustam_cli.model.context import Context
from robustam_cli.model.hmmset import HmmSet
from robustam_cli.model.trees import Forest, Tree


def add_unseen(model: HmmSet, forest: Forest, names: Iterable[str]) -> HmmSet:
    """Give each new name the states that the trees choose, as HHEd's AU does.

    New HMMs are appended, so every index keeps its meaning. A phone with no tree is passed over.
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
    for name in unseen:
        phone = Context.parse(name).phone
        try:
            template, matrix = templates[phone]
            chosen = list(template)
            for tree in trees[phone]:
                chosen[tree.state - 2] = states[tree.leaf(name)]
        except (KeyError, IndexError):
            raise InputError(
                f'the trees of "{phone}" do not fit the model. Use the trees that tied it.'
            ) from None
        logical[name] = physical.setdefault((tuple(chosen), matrix), len(parts))
        if logical[name] == len(parts):
            parts.append((tuple(chosen), matrix))
            hmm_names.append(name)
    hmm_states, hmm_transitions = zip(*parts, strict=True)
    return replace(
        model,
        hmm_names=tuple(hmm_names),
        hmm_states=hmm_states,
        hmm_transitions=hmm_transitions,
        logical=logical,
    )
