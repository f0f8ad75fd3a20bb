"""SMAP's tree: top-down k-means under symmetric KL divergence (Shinoda, Eqs. 8-10)."""

from collections import deque

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.hmm.gaussian_tree import GaussianTree, gaussian_streams, silence_gaussians
from robustam_cli.hmm.hmmset import HmmSet

DEPTH = 3
MOST_ITERATIONS = 15


def build_gaussian_tree(
    model: HmmSet, depth: int = DEPTH, branching: int | None = None, silence_apart: bool = True
) -> GaussianTree:
    """`depth` layers of nodes, the root among them, lie above the Gaussians.

    A prior's weight compounds from layer to layer. So by default the depth is fixed and the branching follows
    the model's size, which lets one τ suit every model. Silence and each stream get branches of their own.
    """
    branching = branching or max(2, round(model.gaussians ** (1 / depth)))
    means = model.means - model.means.mean(axis=0, dtype=np.float64)
    precisions = 1 / model.variances.astype(np.float64)
    terms = np.hstack([means, model.variances + means**2, means * precisions, precisions])
    kinds = 2 * gaussian_streams(model) + (silence_gaussians(model) & silence_apart)

    parents, holders = [-1], np.zeros(model.gaussians, int)
    waiting = deque([(0, 1, np.arange(model.gaussians))])
    while waiting:
        node, layer, members = waiting.popleft()
        holders[members] = node
        if layer == depth:
            continue
        children = []
        for kind in np.unique(kinds[members]):
            alike = members[kinds[members] == kind]
            whole = len(alike) <= branching or (node == 0 and kind % 2)
            children += [alike] if whole else [alike[part] for part in k_means(terms[alike], branching)]
        for child in children if len(children) > 1 else ():
            waiting.append((len(parents), layer + 1, child))
            parents.append(node)
    tree = GaussianTree(np.array(parents), holders)
    return tree.with_silence_apart(model) if silence_apart else tree


def k_means(terms: Array, count: int) -> list[Array]:
    """The members of up to `count` clusters. `terms` is [gaussians, 4 dims]: μ, σ² + μ², μ/σ², 1/σ²."""
    dims = terms.shape[1] // 4
    clusters = _slices(terms[:, :dims] / np.sqrt(terms[:, dims : 2 * dims].mean(axis=0)), count)
    for _ in range(MOST_ITERATIONS):
        membership = (clusters == np.unique(clusters)[:, None]).astype(float)
        moments = membership @ terms[:, : 2 * dims] / membership.sum(axis=1, keepdims=True)
        clusters, before = divergences(terms, moments[:, :dims], moments[:, dims:]).argmin(axis=1), clusters
        if (clusters == before).all():
            break
    return [np.flatnonzero(clusters == cluster) for cluster in np.unique(clusters)]


def divergences(terms: Array, means: Array, squares: Array) -> Array:
    """[gaussians, nodes]: Eq. 8 less what depends on the Gaussian alone. A node has E[x] and E[x²] (Eq. 9)."""
    precisions = 1 / np.maximum(squares - means**2, 1e-12 * squares)
    weights = np.hstack([-2 * means * precisions, precisions, -2 * means, squares])
    return terms @ weights.T + (means**2 * precisions).sum(axis=1)


def _slices(points: Array, count: int) -> Array:
    """A start that needs no random numbers: equal slices along the first principal axis."""
    centred = points - points.mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    ranks = np.argsort(np.argsort(centred @ (axis * np.sign(axis[np.abs(axis).argmax()])), kind="stable"))
    return ranks * count // len(points)
