"""The section on trees. Each node is a <details>, which opens and closes with no script."""

import numpy as np

from robustam_cli.base.errors import listing
from robustam_cli.hmm.trees import Question, Tree
from robustam_cli.report.markup import Content, Html, counted, note, tag
from robustam_cli.report.subject import Subject

OPEN_LEVELS = 2


def trees_section(subject: Subject) -> Content:
    forest = subject.model.forest
    if forest is None:
        return note("The model has no trees. If HHEd tied it, give them with ", tag("code", "--trees"), ".")
    by_phone: dict[str, list[Tree]] = {}
    for tree in sorted(forest.trees, key=lambda tree: (tree.phone, tree.state)):
        by_phone.setdefault(tree.phone, []).append(tree)
    leaves = _leaf_figures(subject)
    return [
        note(
            "Each state of a phone has a tree of questions about its neighbours. Click a phone or a question."
        ),
        tag("div.forest", (_phone(phone, trees, leaves) for phone, trees in by_phone.items())),
    ]


def _leaf_figures(subject: Subject) -> dict[str, str]:
    hmms, occupancy = subject.model.hmms, subject.occupancy
    sizes = np.bincount(hmms.component_states)
    return {
        name: ("" if occupancy is None else f"{counted(occupancy[state], 'frame')}, ")
        + counted(sizes[state], "Gaussian")
        for state, name in hmms.macro_names.get("s", {}).items()
    }


def _phone(phone: str, trees: list[Tree], leaves: dict[str, str]) -> Html:
    states = sum(len(tree.leaves) for tree in trees)
    drawn = (tag("div.tree", tag("h3", f"State {tree.state}"), _tree(tree, leaves)) for tree in trees)
    summary = tag("summary", tag("b", phone), " ", tag("small", counted(states, "state")))
    return tag("details.phone", summary, tag("div.columns", drawn))


def _tree(tree: Tree, leaves: dict[str, str]) -> Html:
    """Built from the leaves up, since a tree may be deeper than Python's stack."""

    def leaf(name: str, answer: Content) -> Html:
        return tag("div.leaf", answer, tag("code", name), " ", tag("small", leaves.get(name, "not in use")))

    if not tree.splits:
        return leaf(tree.only_leaf, None)
    order: list[tuple[int, int, Content]] = [(0, 0, None)]
    yes, no = tag("span.yes", "yes"), tag("span.no", "no")
    for node, depth, _ in order:
        split = tree.splits[node]
        order += [(c, depth + 1, a) for c, a in ((split.yes, yes), (split.no, no)) if isinstance(c, int)]
    drawn: dict[int, Html] = {}
    for node, depth, answer in reversed(order):
        split = tree.splits[node]
        children = [
            drawn.pop(c) if isinstance(c, int) else leaf(c, a) for c, a in ((split.yes, yes), (split.no, no))
        ]
        summary = tag("summary", answer, _question(split.question))
        drawn[node] = tag("details", summary, tag("div.answers", children), open=depth < OPEN_LEVELS)
    return drawn[0]


def _question(question: Question) -> Content:
    """Derived questions have no telling names, so the phones are shown too."""
    patterns = question.patterns
    if all(pattern.endswith("-*") for pattern in patterns):
        meaning = "after " + listing([pattern.removesuffix("-*") for pattern in patterns], 5)
    elif all(pattern.startswith("*+") for pattern in patterns):
        meaning = "before " + listing([pattern.removeprefix("*+") for pattern in patterns], 5)
    else:
        meaning = listing(patterns, 3)
    return [question.name, " ", tag("small", f"{meaning}?", title=" ".join(patterns))]
