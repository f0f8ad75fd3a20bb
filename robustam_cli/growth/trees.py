"""Growing a model's trees: a leaf is split once the batches so far show that its contexts differ."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, sum_by
from robustam_cli.criteria.criterion import Criterion
from robustam_cli.growth.bayes import untied
from robustam_cli.hmm.context import Context, is_pause
from robustam_cli.hmm.editing import hmm_parts, take_states, with_hmms, with_state_gaussians
from robustam_cli.hmm.growth import BRANCH_MARK, ContextMoments, Growth, Wiring, rewired, wirings_of
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import Gaussian, Moments, implied_state_moments, state_moments, variance_floor
from robustam_cli.hmm.trees import Forest, Question, Split, Tree, answer_table
from robustam_cli.passes.accumulation import Pass, accumulate
from robustam_cli.passes.runner import Runner
from robustam_cli.tying.grower import Node, Pool, grow
from robustam_cli.tying.phone_classes import derive_questions

Place = tuple[str, int]  # an HMM's name, and a position in it
SHIFT_TAU = 50.0  # frames that say that a new leaf is like the one that it came from


class Divided(NamedTuple):
    model: HmmSet  # the old states keep their indices
    forest: Forest
    growth: Growth
    origins: Array  # [states] the old state that each is a copy of


def gather_contexts(speech: Pass, forest: Forest, growth: Growth, runner: Runner) -> ContextMoments:
    """One pass, in which each triphone has a Gaussian of its own for each of its leaves."""
    model = speech.model.hmms
    narrow, places = _narrow(model, growth), _places(model, forest, growth)
    leaves = np.array(list(places), int)
    pooled = Moments(sum_by(growth.leaves, implied_state_moments(model, growth.shares).values, model.states))
    single = with_state_gaussians(model, leaves, *pooled[leaves].estimate(variance_floor(model)))

    own = {
        place: state for state, place in enumerate((p for ps in places.values() for p in ps), model.states)
    }
    sources = np.concatenate([np.arange(model.states), np.repeat(leaves, [*map(len, places.values())])])
    flat = Growth(np.concatenate([growth.leaves, list(own.values())]), growth.occupancy[sources])
    wirings = {
        name: flat.widen(tuple(own.get((name, at), leaf) for at, leaf in enumerate(states)), matrix)
        for name, (states, matrix) in narrow.items()
    }
    by_place = _wired(take_states(single, sources), wirings)
    moments = state_moments(by_place, accumulate(speech.with_hmms(by_place), runner))
    return {place: moments.values[state] for place, state in own.items() if moments.count[state] > 0}


def divide_leaves(
    model: HmmSet, forest: Forest, growth: Growth, contexts: ContextMoments, criterion: Criterion
) -> Divided:
    """Each new leaf has a copy of all the branches of the one that it came from, and its share of their frames."""
    places, floor = _places(model, forest, growth), variance_floor(model)
    questions = forest.questions or derive_questions(model, implied_state_moments(model, growth.occupancy))
    answers = dict(zip(model.logical, answer_table(questions, list(model.logical)).T, strict=True))
    nothing = np.zeros(1 + 2 * model.dims)
    pools = [
        Pool(
            Moments(np.array([contexts.get(place, nothing) for place in own]))[:, None],
            np.array([answers[name] for name, _ in own]),
        )
        for own in places.values()
    ]
    overall = implied_state_moments(model, growth.occupancy + 1e-6).sum().estimate(floor)
    prior = Gaussian(overall.mean[None], overall.variance[None])
    roots, _ = grow(pools, criterion.fitted_for_trees(model, growth.occupancy), prior, floor)

    names, narrow = dict(model.macro_names["s"]), _narrow(model, growth)
    origins, leaves, shares = list(range(model.states)), growth.leaves.tolist(), [1.0] * model.states
    taken, named, grafts = set(names.values()), dict[Node, str](), {}
    shifts: dict[int, Array] = {}
    for leaf, root in zip(places, roots, strict=True):
        if not root.children:
            continue
        grafts[names[leaf]], branches = root, growth.branches[leaf]
        whole = root.moments.sum().estimate(floor)
        free = (name for n in count(2) if (name := f"{names[leaf]}_{n}") not in taken)
        for number, node in enumerate(root.leaves()):
            states = list(range(len(origins), len(origins) + len(branches))) if number else branches
            if number:
                origins, leaves = origins + branches, leaves + states[:1] * len(states)
                shares += [0.0] * len(states)
                name = next(free)
                names |= {s: f"{name}{BRANCH_MARK}{n}" if n > 1 else name for n, s in enumerate(states, 1)}
                taken.add(name)
            named[node] = names[states[0]]
            for state in states:
                shares[state] = node.moments.count.sum() / root.moments.count.sum()
                shifts[state] = node.moments.sum().posterior(whole, SHIFT_TAU).mean - whole.mean
            for name, at in (places[leaf][member] for member in node.members):
                narrow[name] = (*narrow[name][0][:at], states[0], *narrow[name][0][at + 1 :]), narrow[name][1]
    if not grafts:
        return Divided(model, forest, growth, np.array(origins))

    after = replace(growth, leaves=np.array(leaves), occupancy=growth.occupancy[origins] * shares)
    copied = _shifted(take_states(model, np.array(origins)), shifts)
    copied = replace(copied, macro_names={**copied.macro_names, "s": names})
    wide = _wired(copied, {name: after.widen(*wiring) for name, wiring in narrow.items()})
    trees = tuple(_grafted(tree, grafts, named, questions) for tree in forest.trees)
    return Divided(with_hmms(wide, hmm_parts(wide)), Forest(questions, trees), after, np.array(origins))


def _shifted(model: HmmSet, shifts: dict[int, Array]) -> HmmSet:
    """With the means of these states moved. A context changes every speaker's speech in much the same way."""
    table, model = np.zeros((model.states, model.dims)), untied(model)
    table[list(shifts)] = list(shifts.values())
    return model.with_gaussians(
        model.means + table[model.component_states] * model.gaussian_masks, model.variances
    )


def _narrow(model: HmmSet, growth: Growth) -> dict[str, Wiring]:
    """For each name, physical names first: its leaves, and the matrix between them."""
    wirings = [growth.narrow(*wiring) for wiring in wirings_of(model)]
    return {name: wirings[model.logical[name]] for name in hmm_parts(model)}


def _wired(model: HmmSet, wirings: dict[str, Wiring]) -> HmmSet:
    """With a physical HMM for each name."""
    logical = {name: hmm for hmm, name in enumerate(wirings)}
    return rewired(replace(model, hmm_names=tuple(wirings), logical=logical), list(wirings.values()))


def _places(model: HmmSet, forest: Forest, growth: Growth) -> dict[int, list[Place]]:
    """Where each leaf of the trees stands. One that serves a pause, or more than one tree, is left out."""
    places: dict[int, list[Place]] = {}
    for name, hmm in model.logical.items():
        for at, leaf in enumerate(growth.leaves_of(model.hmm_states[hmm])):
            places.setdefault(leaf, []).append((name, at))
    names = model.macro_names.get("s", {})
    sites = {
        leaf: {(tree.phone, tree.state - 2)}
        for tree in forest.trees
        if not is_pause(tree.phone)
        for leaf in tree.leaves
    }
    return {
        leaf: own
        for leaf, own in places.items()
        if {(Context.parse(name).phone, at) for name, at in own} == sites.get(names.get(leaf, ""))
    }


def _grafted(
    tree: Tree, grafts: dict[str, Node], named: dict[Node, str], questions: Sequence[Question]
) -> Tree:
    """With a subtree in place of each leaf that has one. A leaf that was joined stands in several places."""
    splits = list(tree.splits)

    def added(node: Node) -> int | str:
        if not node.children:
            return named[node]
        number = len(splits)
        splits.append(Split(questions[node.question], "", ""))
        splits[number] = Split(questions[node.question], *map(added, node.children))
        return number

    def child(old: int | str) -> int | str:
        return added(grafts[old]) if isinstance(old, str) and old in grafts else old

    child(tree.only_leaf)
    for number, (question, no, yes) in enumerate(tree.splits):
        splits[number] = Split(question, child(no), child(yes))
    return Tree(tree.phone, tree.state, tuple(splits), "" if splits else tree.only_leaf)
