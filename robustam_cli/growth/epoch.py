"""One epoch of growth: a model, its occupancies and a new batch give a larger model."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, sum_by
from robustam_cli.corpus.tally import Tally
from robustam_cli.growth import bayes, learning
from robustam_cli.growth.decisions import Decisions, Rules, decide
from robustam_cli.growth.durations import with_new_durations
from robustam_cli.growth.halving import speaker_groups
from robustam_cli.growth.learning import Takers
from robustam_cli.hmm.growth import BRANCH_MARK, Growth, rewired, wirings_of
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.statistics import Statistics, total
from robustam_cli.passes.accumulation import Pass, accumulate, accumulate_groups
from robustam_cli.passes.runner import Runner


class Epoch(NamedTuple):
    model: HmmSet  # the old states keep their indices, and the new ones follow
    growth: Growth
    decisions: Decisions
    frames: Array  # [old states] the new data of each one's leaf
    enlarged: Array  # [old states] whether Gaussians were added to it
    tally: Tally  # of the pass that the tests used


def grow(speech: Pass, growth: Growth, rules: Rules, runner: Runner) -> Epoch:
    """`speech` is a pass of the old model over the new batch."""
    model, speakers = speech.model.hmms, speaker_groups(speech.corpus)
    narrow = [growth.narrow(*wiring) for wiring in wirings_of(model)]

    def gather(hmms: HmmSet) -> Statistics:
        return accumulate(speech.with_hmms(hmms), runner)

    def through(branches: Array, hmms: HmmSet) -> HmmSet:
        """With only one branch of each leaf."""
        of_leaf = dict(zip(growth.branches, branches.tolist(), strict=True))
        return rewired(hmms, [(tuple(map(of_leaf.__getitem__, leaves)), matrix) for leaves, matrix in narrow])

    chosen = _most_used(model, growth, gather)
    copy = through(chosen, bayes.untied(model))
    groups = accumulate_groups(speech.with_hmms(copy).grouped(speakers), runner)
    first = total(groups)
    if rules.as_published:
        trained, statistics = learning.train_alone(copy, first, gather)
        decisions = decide(
            copy, growth, groups, rules, runner.threads, trained if rules.measure == "fa" else None
        )
        takers = _takers(model, growth, chosen, decisions)
        learnt = learning.merge_in_pairs(takers, trained, statistics)
        frames = statistics.state_occupancy(copy)[chosen]
    else:
        decisions = decide(copy, growth, groups, rules, runner.threads)
        takers = _takers(model, growth, chosen, decisions)
        learnt, statistics, frames = learning.train_together(
            takers, copy, first, lambda hmms: gather(through(takers.states, hmms)), rules
        )

    parents, learnt = takers.parents, learning.sized(takers, learnt, rules)
    heard = np.isin(
        learnt.mixtures // model.streams,
        [*takers.states[frames > 0], *takers.states[takers.states >= model.states]],
    )
    grown = _named(bayes.with_components(model, parents, learnt.take(heard)), growth, parents)
    after = Growth(
        np.concatenate([growth.leaves, growth.leaves[parents]]),
        np.append(growth.occupancy, np.zeros(len(parents))) + sum_by(takers.states, frames, grown.states),
        growth.epochs + 1,
    )
    before = sum_by(growth.leaves, growth.occupancy, model.states)
    added = sum_by(growth.leaves[chosen], frames, model.states)
    narrow = with_new_durations(narrow, copy, statistics, before, added)
    grown = rewired(grown, [after.widen(*wiring) for wiring in narrow])
    larger = grown.mixture_sizes[: len(model.mixture_sizes)] > model.mixture_sizes
    enlarged = np.asarray(larger.reshape(model.states, -1).any(axis=1))
    return Epoch(grown, after, decisions, added[growth.leaves], enlarged, first.tally)


def _most_used(model: HmmSet, growth: Growth, gather: Callable[[HmmSet], Statistics]) -> Array:
    """[leaves]: the branch of each that the new batch uses most."""
    if len(growth.branches) == model.states:
        return np.arange(model.states)
    use = gather(model).state_occupancy(model).tolist()
    return np.array([max(branches, key=use.__getitem__) for branches in growth.branches.values()])


def _takers(model: HmmSet, growth: Growth, chosen: Array, decisions: Decisions) -> Takers:
    """A state that could not be tested takes its new data itself."""
    taker, split = np.arange(model.states), decisions.split
    taker[decisions.tested] = np.where(split, model.states + np.cumsum(split) - 1, decisions.closest)
    return Takers(model, growth, chosen, taker[chosen], decisions)


def _named(grown: HmmSet, growth: Growth, parents: Array) -> HmmSet:
    """A new branch of a leaf that has a name is named after it."""
    names = dict(grown.macro_names.get("s", {}))
    taken = set(names.values())
    for state, leaf in enumerate(growth.leaves[parents].tolist(), len(growth.leaves)):
        if leaf in names:
            names[state] = f"{names[leaf]}{BRANCH_MARK}{len(growth.branches[leaf]) + 1}"
            while names[state] in taken:
                names[state] += "_"
    return replace(grown, macro_names={**grown.macro_names, "s": names})
