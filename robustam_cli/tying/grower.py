"""The one tree grower, for every criterion."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import count

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.criteria.criterion import Criterion
from robustam_cli.hmm.moments import Gaussian, Moments
from robustam_cli.kernels import core

TIE = 1e-6  # Gains as close as this are equal.


@dataclass(frozen=True, eq=False)
class Pool:
    """The untied states that one tree divides."""

    moments: Moments  # [states, folds]
    answers: Array  # [states, questions] bool

    @cached_property
    def in_core(self) -> core.Pool:
        return core.Pool(self.moments.values, self.answers)


@dataclass(eq=False)
class Node:
    members: Array  # into the pool
    moments: Moments  # [folds]
    prior: Gaussian  # [folds, dims], from the parent
    question: int = -1
    children: tuple["Node", ...] = ()  # no, yes
    turn: int = 0  # when it was split
    gain: float = 0.0  # of its split, beyond the criterion's cost

    def walk(self) -> Iterator["Node"]:
        stack = [self]
        while stack:
            yield (node := stack.pop())
            stack += reversed(node.children)

    def leaves(self) -> list["Node"]:
        return [node for node in self.walk() if not node.children]


def grow(
    pools: Sequence[Pool],
    criterion: Criterion,
    prior: Gaussian,
    floor: Array,
    max_leaves: int | None = None,
    beyond: float = 0.0,
) -> tuple[list[Node], list[float]]:
    """A tree for each pool. The best split in the whole forest is made first, so a cap keeps the best.

    Also the gains of the splits that would have come next: `beyond` of them for each leaf.
    """
    candidates: list[tuple[float, int, int, Node, Pool, float]] = []
    arrival, kind = count(), type(criterion)
    by_likelihood = (kind.score, kind.gain) == (Criterion.score, Criterion.gain) and len(prior.mean) == 1

    def handed(node: Node, pool: Pool) -> Gaussian:
        """The prior of its children."""
        if by_likelihood and not criterion.prior_frames:  # Nothing heeds it.
            return node.prior
        is_root = len(node.members) == len(pool.moments.count)
        hand_down = criterion.hand_down_from_root if is_root else criterion.hand_down
        return hand_down(node.moments, node.prior, floor)

    def best_split(node: Node, pool: Pool) -> tuple[int, float]:
        """The best question and its gain. Of questions that divide the states alike, the first is taken."""
        least = max(criterion.min_occupancy, 1e-3)
        if by_likelihood:
            return pool.in_core.likeliest_split(node.members, least, floor, TIE)
        questions, yes = pool.in_core.splits(node.members, least)
        if not len(questions):
            return -1, -np.inf
        gains = criterion.gain(
            node.moments, Moments(yes), node.moments - Moments(yes), handed(node, pool), floor
        )
        best = np.argmax(gains >= gains.max() - TIE)
        return int(questions[best]), float(gains[best])

    def offer(pool: Pool, members: Array, prior: Gaussian, cost: float) -> Node:
        node = Node(members, Moments(pool.in_core.total(members)), prior)
        question, gain = best_split(node, pool)
        if gain > -np.inf:
            heapq.heappush(candidates, (cost - gain, next(arrival), question, node, pool, cost))
        return node

    def divide(node: Node, question: int, pool: Pool, cost: float) -> tuple[Node, ...]:
        own = handed(node, pool)
        return tuple([offer(pool, side, own, cost) for side in pool.in_core.sides(node.members, question)])

    costs = [criterion.cost(pool.moments.sum(), max(1, pool.answers.shape[1])) for pool in pools]
    roots = [
        offer(pool, np.arange(len(pool.moments.count)), prior, c)
        for pool, c in zip(pools, costs, strict=True)
    ]
    leaves = len(roots)
    while candidates and candidates[0][0] < 0 and (max_leaves is None or leaves < max_leaves):
        loss, _, node_question, node, pool, cost = heapq.heappop(candidates)
        node.question, node.turn, node.gain = node_question, leaves, -loss
        node.children = divide(node, node_question, pool, cost)
        leaves += 1
    forgone: list[float] = []
    while candidates and len(forgone) < beyond * leaves:
        loss, _, node_question, node, pool, cost = heapq.heappop(candidates)
        divide(node, node_question, pool, cost)
        forgone.append(-loss)
    return roots, forgone


@lru_cache(32)
def _pairs(count: int) -> tuple[Array, ...]:
    return np.triu_indices(count, 1)


def leaf_clusters(root: Node, criterion: Criterion, floor: Array) -> list[list[Node]]:
    """The leaves that become one state each. Some criteria join leaves whose difference is not worth a split."""
    clusters = [[leaf] for leaf in root.leaves()]
    moments = np.array([cluster[0].moments.values for cluster in clusters])
    cost = criterion.cost(root.moments, 1)
    while criterion.merges_leaves and len(clusters) > 1:
        first, second = _pairs(len(clusters))
        scores = criterion.score(Moments(moments), root.prior, floor)
        joint = criterion.score(Moments(moments[first] + moments[second]), root.prior, floor)
        losses = scores[first] + scores[second] - joint
        if losses.min() >= cost:
            break
        drop, keep = first[losses.argmin()], second[losses.argmin()]  # which numbers the leaves as HHEd does
        clusters[keep] += clusters[drop]
        moments[keep] += moments[drop]
        del clusters[drop]
        moments = np.delete(moments, drop, axis=0)
    return clusters
