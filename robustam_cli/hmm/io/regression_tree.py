"""HTK's regression trees (~r), whose terminal nodes hold base classes."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.base.names import quote
from robustam_cli.hmm.gaussian_tree import GaussianTree
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.base_classes import find_macro, format_base_classes, read_base_classes
from robustam_cli.hmm.io.gaussian_tree import check_depth
from robustam_cli.hmm.io.mmf_tokens import Tokens


class Classes(NamedTuple):
    tree: GaussianTree
    name: str  # of the file of base classes
    members: Array  # [gaussians] the class of each, as that file numbers them


def read_regression_tree(path: Path, model: HmmSet) -> GaussianTree:
    return read_classes(path, model).tree


def read_classes(path: Path, model: HmmSet, folders: Sequence[Path] = ()) -> Classes:
    """A tree, whose base classes are in its own folder or in `folders`; or base classes that share nothing."""
    tokens = Tokens(path)
    if tokens.peek() == "~b":
        classes = read_base_classes(path, model)
        return Classes(GaussianTree.of_classes(classes), path.name, classes)
    tokens.expect("~r")
    tokens.name()
    tokens.expect("BASECLASS")
    tokens.expect("~b")
    classes = read_base_classes(find_macro(name := tokens.name(), [path.parent, *folders], tokens), model)
    children: dict[int, list[int]] = {}
    held: list[tuple[int, int]] = []  # class, node
    while token := tokens.peek():
        if token not in ("NODE", "TNODE"):
            raise tokens.unexpected("<NODE> or <TNODE>")
        tokens.take()
        if (node := tokens.integer("a node")) in children:
            raise tokens.error(f"node {node} is defined twice. Keep one of the two.")
        members = [tokens.integer("a member") for _ in range(tokens.integer("the number of members"))]
        children[node] = members if token == "NODE" else []
        held += [(member - 1, node) for member in members if token == "TNODE"]
    below = sorted(child for members in children.values() for child in members)
    order, parents = [1], [-1]
    if sorted(children) == [1, *below]:
        for index, node in enumerate(order):  # It grows as it is walked.
            order += children[node]
            parents += [index] * len(children[node])
    if sorted(order) != sorted(children) or [c for c, _ in sorted(held)] != list(range(classes.max() + 1)):
        raise InputError(
            "is not one tree, from node 1, that holds each base class once. Make it again.", path
        )
    check_depth(parents, path)
    index_of = {node: index for index, node in enumerate(order)}
    holders = np.array([index_of[node] for _, node in sorted(held)])
    return Classes(GaussianTree(np.array(parents), holders[classes]), name, classes)


def format_regression_tree(name: str, tree: GaussianTree, model: HmmSet) -> dict[str, str]:
    """The files NAME.tree and NAME.base, as HHEd's RC writes them."""
    lines = [f"~r {quote(name + '.tree')}", f"<BASECLASS>~b {quote(name + '.base')}"]
    terminals = np.unique(tree.holders).tolist()
    for node in range(tree.nodes):
        if children := (np.flatnonzero(tree.parents == node) + 1).tolist():
            lines.append(f"<NODE> {node + 1} {len(children)} {' '.join(map(str, children))} ")
        else:
            lines.append(f"<TNODE> {node + 1} 1 {terminals.index(node) + 1}")
    return {
        f"{name}.base": format_base_classes(f"{name}.base", tree.classes, model),
        f"{name}.tree": "\n".join(lines) + "\n",
    }
