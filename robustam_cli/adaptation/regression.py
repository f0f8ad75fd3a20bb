"""What the linear methods share: blocks, normal equations on a regression tree, and priors on them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from robustam_cli.adaptation.method import CannotAdapt, Method
from robustam_cli.adaptation.regression_tree import build_regression_tree
from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.hmm.gaussian_tree import GaussianTree, silence_gaussians
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.transforms import MEANS, Transform

Shape = str | Sequence[int]  # "full", "block", "diagonal", or the sizes of the blocks
WORST_CONDITION = 1e9


@dataclass(frozen=True, eq=False)
class Linear(Method):
    """A method whose result is a transform, with a matrix for each node that has the data for one."""

    kind: ClassVar[str] = MEANS

    classes: int = 32
    regression_tree: GaussianTree | None = None

    def fitted(self, model: HmmSet) -> Self:
        tree = self.regression_tree or build_regression_tree(
            model, self.classes, non_speech=silence_gaussians(model)
        )
        return replace(self, regression_tree=tree.with_silence_apart(model))


class Equations(NamedTuple):
    """Row i of [A b] has the objective w·k − ½ w G wᵀ, over the columns of its block and then the offset."""

    columns: Array  # [blocks, size]: blocks of one size
    gram: Array  # G: [nodes, blocks, size, size + 1, size + 1]
    cross: Array  # k: [nodes, blocks, size, size + 1]

    def at(self, nodes: Array) -> "Equations":
        return Equations(self.columns, self.gram[nodes], self.cross[nodes])

    def summed_up(self, tree: GaussianTree) -> "Equations":
        return Equations(self.columns, tree.sum_up(self.gram), tree.sum_up(self.cross))


# From the equations of some nodes, those nodes, and rows to start from, to the best rows.
Solver = Callable[[Equations, Array, Array], Array]


def blocks_of(model: HmmSet, shape: Shape) -> list[Array]:
    """[blocks, size] for each size of block. "block" keeps each order of differences to itself."""
    if not isinstance(shape, str):
        sizes = list(shape)
    elif shape == "block":
        dropped = int(model.kind.has("N"))
        size, rest = divmod(model.dims + dropped, model.kind.orders)
        sizes = [model.dims] if rest else [size - dropped] + [size] * (model.kind.orders - 1)
    else:
        sizes = {"full": [model.dims], "diagonal": [1] * model.dims}[shape]
    if sum(sizes) != model.dims:
        raise InputError(
            f"the blocks have {sum(sizes)} columns in all. Make that {model.dims}, as in the model."
        )
    labels = np.repeat(np.arange(len(sizes)), sizes) * model.streams + model.stream_masks.argmax(axis=0)
    blocks = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    return [np.array([b for b in blocks if len(b) == size]) for size in sorted(set(map(len, blocks)))]


def extended(points: Array, columns: Array) -> Array:
    """[blocks, points, size + 1]: each block's columns, and a 1."""
    result = np.ones((len(columns), len(points), columns.shape[1] + 1))
    result[:, :, :-1] = points[:, columns].swapaxes(0, 1)
    return result


def gram_matrices(points: Array, weights: Array, columns: Array) -> Array:
    """[blocks, size, size + 1, size + 1]: Σ weight_i ξξᵀ for each row i, over [n, dims] points and weights."""
    xi = extended(points, columns)
    blocks, count, width = xi.shape
    scaled = weights[:, columns].swapaxes(0, 1)[:, :, :, None] * xi[:, :, None, :]
    products = scaled.reshape(blocks, count, (width - 1) * width).swapaxes(1, 2) @ xi
    return products.reshape(blocks, width - 1, width, width)


def groups_of(labels: Array) -> list[tuple[int, Array]]:
    """Each label that occurs, and where."""
    order = np.argsort(labels, kind="stable")
    present, starts = np.unique(labels[order], return_index=True)
    return list(zip(present.tolist(), np.split(order, starts[1:]), strict=False))


def maximum_likelihood(
    kind: str, model: HmmSet, tree: GaussianTree, enough: Array, parts: Sequence[Equations], solve: Solver
) -> Transform:
    """HTK's rule: a Gaussian takes the transform of the lowest node above it that has `enough` [nodes] data."""
    if not enough.any():
        raise CannotAdapt("there is too little speech for a transform; lower --min-occupancy or use smaplr")
    usable, checked = enough.copy(), ~enough
    while len(nodes := np.setdiff1d(tree.deepest(usable), [-1, *np.flatnonzero(checked)])):
        usable[nodes] = np.all([_well_conditioned(_filled(part.at(nodes)).gram) for part in parts], axis=0)
        checked[nodes] = True
    if not usable.any():
        raise CannotAdapt("the statistics are singular")
    owners = tree.deepest(usable)
    nodes, matrices = np.setdiff1d(owners, [-1]), _identities(tree.nodes, model.dims)
    for part in parts:
        place = _place(nodes, part.columns)
        matrices[place] = solve(_filled(part.at(nodes)), nodes, matrices[place])
    return Transform.of_nodes(kind, matrices, owners)


def structural_map(
    kind: str,
    model: HmmSet,
    tree: GaussianTree,
    enough: Array,
    parts: Sequence[Equations],
    solve: Solver,
    tau: float,
) -> Transform:
    """From the root down, each node's matrix has a Gaussian prior at its parent's, worth `tau` frames."""
    matrices = _identities(tree.nodes + 1, model.dims)  # Matrix -1 stays the identity.
    precisions = [tau * _prior_precision(model, part.columns) for part in parts]
    # A node that holds all of its parent's data has nothing to add, and would count that data twice.
    givers = np.bincount(np.delete(tree.parents, [0, *tree.apart]), minlength=tree.nodes + 1)
    repeats = (givers[tree.parents] == 1) & ~np.isin(np.arange(tree.nodes), tree.apart)
    chosen = enough & ~repeats
    for level in tree.levels:
        matrices[level] = matrices[tree.prior_nodes[level]]
        nodes = level[chosen[level]]
        for part, precision in zip(parts, precisions, strict=True) if len(nodes) else ():
            place, own = _place(nodes, part.columns), part.at(nodes)
            prior = matrices[place]
            pulled = own.cross + (precision @ prior[..., None])[..., 0]
            matrices[place] = solve(Equations(part.columns, own.gram + precision, pulled), nodes, prior)
    return Transform.of_nodes(kind, matrices, tree.deepest(chosen))


def _prior_precision(model: HmmSet, columns: Array) -> Array:
    """[blocks, size, size + 1, size + 1]: G for one frame of uncorrelated features, spread as the model's are."""
    masks = model.gaussian_masks
    centre, spread, precision = (
        (values * masks).sum(axis=0, dtype=np.float64) / masks.sum(axis=0)
        for values in (model.means, model.variances + model.means**2, 1 / model.variances)
    )
    xi = extended(centre[None], columns)
    second = xi.swapaxes(1, 2) @ xi
    diagonal = np.arange(columns.shape[1])
    second[:, diagonal, diagonal] += np.maximum(spread - centre**2, 1 / precision)[columns]
    return precision[columns][:, :, None, None] * second[:, None]


def _identities(count: int, dims: int) -> Array:
    return np.tile(np.eye(dims, dims + 1), (count, 1, 1))


def _place(nodes: Array, columns: Array) -> tuple[Array, Array, Array]:
    """The index of the rows [nodes, blocks, size, size + 1] in whole matrices."""
    with_offset = np.hstack([columns, np.full((len(columns), 1), -1)])
    return nodes[:, None, None, None], columns[:, :, None], with_offset[:, None, :]


def _filled(equations: Equations) -> Equations:
    """The rows of a stream in which a node has no Gaussian get equations that the identity solves."""
    size = equations.columns.shape[1]
    empty = equations.gram[..., -1, -1:] == 0
    gram = equations.gram + empty[..., None] * np.eye(size + 1)
    return Equations(equations.columns, gram, equations.cross + empty * np.eye(size, size + 1))


def _well_conditioned(gram: Array) -> Array:
    """[nodes], whatever the scales of the features."""
    scales = np.sqrt(np.maximum(np.diagonal(gram, axis1=-2, axis2=-1), 1e-100))
    values = np.linalg.eigvalsh(gram / scales[..., None] / scales[..., None, :])
    return (values[..., 0] / values[..., -1]).min(axis=(1, 2)) * WORST_CONDITION > 1
