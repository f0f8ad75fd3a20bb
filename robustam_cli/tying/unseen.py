"""Models for triphones that training never saw."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import repeat

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.hmm.context import Context
from robustam_cli.hmm.growth import BRANCH_MARK, Growth
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.trees import Forest, Question, Tree, answer_table
from robustam_cli.hmm.triphone_table import TriphoneTable

ONE_SIDED = re.compile(r"[^-+]+-\*|\*\+[^-+]+")


def add_unseen(model: HmmSet, forest: Forest, names: Iterable[str], growth: Growth | None = None) -> HmmSet:
    """Give each new name the states that the trees choose, as HHEd's AU does.

    New HMMs are appended, so every index keeps its meaning. A phone with no tree is passed over.
    In a grown model, each leaf that the trees choose brings all of its branches.
    """
    trees: dict[str, list[Tree]] = {}
    for tree in sorted(forest.trees, key=lambda tree: tree.state):
        trees.setdefault(tree.phone, []).append(tree)
    phones = {name: Context.parse(name).phone for name in names if name not in model.logical}
    unseen = {name: phone for name, phone in phones.items() if phone in trees}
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
    made: dict[tuple[str, ...], int] = {}
    for name, choice in _choices(unseen, trees):
        if choice not in made:
            phone, *leaf_names = choice
            try:
                template, matrix = templates[phone]
                leaves, narrow = growth.narrow(template, transitions[matrix])
                chosen = list(leaves)
                for tree, leaf in zip(trees[phone], leaf_names, strict=True):
                    chosen[tree.state - 2] = states[leaf]
                own, wide = growth.widen(tuple(chosen), narrow)
            except (KeyError, IndexError):
                raise InputError(
                    f'the trees of "{phone}" do not fit the model. Use the trees that tied it.'
                ) from None
            if wide is not transitions[matrix]:
                matrix = matrices.setdefault(own, len(transitions))
                transitions += [wide] * (matrix == len(transitions))
            made[choice] = physical.setdefault((own, matrix), len(parts))
            if made[choice] == len(parts):
                parts.append((own, matrix))
                hmm_names.append(name)
        logical[name] = made[choice]
    hmm_states, hmm_transitions = zip(*parts, strict=True)
    return replace(
        model,
        transitions=tuple(transitions),
        hmm_names=tuple(hmm_names),
        hmm_states=hmm_states,
        hmm_transitions=hmm_transitions,
        logical=logical,
    )


def add_every_triphone(
    model: HmmSet, forest: Forest, contexts: Sequence[str], growth: Growth | None = None
) -> HmmSet:
    """The same for every phone between any two `contexts`, naming only a few of them."""
    questions: dict[str, set[Question]] = {tree.phone: set() for tree in forest.trees}
    for tree in forest.trees:
        questions[tree.phone].update(split.question for split in tree.splits)
    lefts, rights = (
        {phone: _alike(list(asked), contexts, form.format(phone)) for phone, asked in questions.items()}
        for form in ("{{}}-{}+\t", "\t-{}+{{}}")
    )
    names = [
        f"{left}-{phone}+{right}"
        for phone in questions
        for left in dict.fromkeys(lefts[phone].values())
        for right in dict.fromkeys(rights[phone].values())
    ]
    # The rules of context come from the listed names, so each context must be among them.
    names += [f"{context}-{next(iter(questions))}+{context}" for context in contexts]
    model = add_unseen(model, forest, names, growth)
    return replace(model, logical=TriphoneTable(model.logical, lefts, rights))


def _alike(questions: Sequence[Question], contexts: Sequence[str], form: str) -> dict[str, str]:
    """For each context, the first that gets the same answers in that place of a name."""
    if not all(ONE_SIDED.fullmatch(pattern) for question in questions for pattern in question.patterns):
        return {context: context for context in contexts}
    answers = answer_table(questions, [form.replace("{}", context, 1) for context in contexts]).T
    firsts: dict[bytes, str] = {}
    return {
        context: firsts.setdefault(own.tobytes(), context)
        for context, own in zip(contexts, answers, strict=True)
    }


def _choices(phones: Mapping[str, str], trees: Mapping[str, list[Tree]]) -> list[tuple[str, tuple[str, ...]]]:
    """Each name of `phones`, with its phone and the leaf that each of that phone's trees chooses."""
    by_phone: dict[str, list[str]] = {}
    for name, phone in phones.items():
        by_phone.setdefault(phone, []).append(name)
    choices: dict[str, tuple[str, ...]] = {}
    for phone, names in by_phone.items():
        asked = list({split.question: None for tree in trees[phone] for split in tree.splits})
        answers = dict(zip(asked, answer_table(asked, names), strict=True))
        columns = [_leaves(tree, answers, len(names)) for tree in trees[phone]]
        choices.update(zip(names, zip(repeat(phone), *columns, strict=False), strict=True))
    return [(name, choices[name]) for name in phones]


def _leaves(tree: Tree, answers: Mapping[Question, Array], count: int) -> list[str]:
    """Send all the names down the tree at once."""
    leaves = np.full(count, tree.only_leaf, object)
    waiting: list[tuple[int | str, Array]] = [(0, np.arange(count))] if tree.splits else []
    while waiting:
        node, members = waiting.pop()
        if isinstance(node, str):
            leaves[members] = node
        elif len(members):
            question, no, yes = tree.splits[node]
            holds = answers[question][members]
            waiting += (no, members[~holds]), (yes, members[holds])
    return leaves.tolist()


def _check_not_grown(states: Collection[str]) -> None:
    if any(f"{name}{BRANCH_MARK}2" in states for name in states):
        raise InputError(
            "the model has parallel states, which its trees do not name. Give its directory, with the `growth` "
            "file, to `robustam reestimate` or `decode`, which make the triphones of their --dict."
        )
