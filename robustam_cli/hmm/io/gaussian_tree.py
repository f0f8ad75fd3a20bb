"""Our file for SMAP's tree: JSON with each node's parent, and each Gaussian's node in `canonical_order`."""

from pathlib import Path

import numpy as np

from robustam_cli.base.errors import InputError
from robustam_cli.base.output import write_text
from robustam_cli.base.versioned import format_versioned, read_versioned
from robustam_cli.hmm.gaussian_tree import GaussianTree
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.origin import canonical_order, check_digest, gaussians_digest

FORMAT, VERSION = "robustam gaussian tree", 1
DEEPEST = 1000


def read_gaussian_tree(path: Path, model: HmmSet) -> GaussianTree:
    tree, digest = read_unordered_tree(path)
    fits = len(tree.holders) == model.gaussians
    check_digest(digest if fits else None, gaussians_digest(model), path, "gaussian-tree")
    holders = np.empty_like(tree.holders)
    holders[canonical_order(model)] = tree.holders
    return GaussianTree(tree.parents, holders).with_silence_apart(model)


def read_unordered_tree(path: Path) -> tuple[GaussianTree, str]:
    """The tree with its Gaussians in the file's order, and the digest of its model."""
    content = read_versioned(path, FORMAT, VERSION)
    parents, holders = content.get("parents"), content.get("holders")
    if not (
        isinstance(parents, list)
        and isinstance(holders, list)
        and all(type(node) is int for node in (*parents, *holders))
        and parents[:1] == [-1]
        and all(0 <= parent < node for node, parent in enumerate(parents[1:], 1))
        and set(holders) == set(range(len(parents))) - set(parents)
    ):
        raise InputError("holds nodes that do not form a tree. Run `robustam gaussian-tree` again.", path)
    check_depth(parents, path)
    return GaussianTree(np.array(parents), np.array(holders)), str(content.get("model"))


def check_depth(parents: list[int], path: Path) -> None:
    depths = [1]
    for parent in parents[1:]:
        depths.append(depths[parent] + 1)
    if max(depths) > DEEPEST:
        raise InputError(f"its tree is over {DEEPEST} levels deep. Make a shallower one.", path)


def write_gaussian_tree(path: Path, tree: GaussianTree, model: HmmSet) -> None:
    nodes = {"parents": tree.parents.tolist(), "holders": tree.holders[canonical_order(model)].tolist()}
    write_text(path, format_versioned(FORMAT, VERSION, model=gaussians_digest(model), **nodes))
