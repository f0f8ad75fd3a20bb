"""One epoch of growth: a model, its occupancies and a new batch give a larger model."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, sum_by
from robustam_cli.corpus.tally import Tally
from robustam_cli.criteria.mdl import DescriptionLength
from robustam_cli.growth import bayes
from robustam_cli.growth.decisions import Decisions, Rules, decide
from robustam_cli.growth.halving import speaker_groups
from robustam_cli.hmm.growth import BRANCH_MARK, Growth, Wiring, rewired, wirings_of
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import gaussian_moments
from robustam_cli.hmm.statistics import Statistics, total
from robustam_cli.passes.accumulation import Pass, accumulate, accumulate_groups
from robustam_cli.passes.runner import Runner
from robustam_cli.training.merging import heirs_within, merge_components
from robustam_cli.training.sizing import supported

BRANCH_PASSES = 4  # that train the new states, after the one that tested them
BRANCH_TAU = 10.0  # frames of its old self in each Gaussian of a new state
SIZER = DescriptionLength(penalty=2)  # of a new state, which shares its leaf's work with the other branches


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

    def gather(hmms: HmmSet) -> Statistics:
        return accumulate(speech.with_hmms(hmms), runner)

    narrow = [growth.narrow(*wiring) for wiring in wirings_of(model)]
    copy = _single_path(model, growth, narrow, gather)
    groups = accumulate_groups(speech.with_hmms(copy).grouped(speakers), runner)
    decisions, statistics = decide(copy, growth, groups, rules, runner.threads), total(groups)
    del groups
    frames = statistics.state_occupancy(copy)

    parents, alike = decisions.tested[decisions.split], ~decisions.split
    branches = _new_branches(copy, statistics, parents, gather, rules)
    updated = _updated(model, growth, statistics, decisions)
    grown = _named(bayes.with_components(model, parents, bayes.joined(updated, branches)), growth, parents)
    carried = growth.occupancy + sum_by(
        decisions.closest[alike], frames[decisions.tested[alike]], model.states
    )
    after = Growth(
        np.concatenate([growth.leaves, growth.leaves[parents]]),
        np.concatenate([carried, frames[parents]]),
        growth.epochs + 1,
    )
    grown = rewired(grown, [after.widen(*wiring) for wiring in narrow])
    by_leaf = sum_by(growth.leaves, frames, model.states)[growth.leaves]
    enlarged = np.isin(np.arange(model.states), model.component_states[decisions.heirs[decisions.apart]])
    return Epoch(grown, after, decisions, by_leaf, enlarged, statistics.tally)


def _single_path(
    model: HmmSet, growth: Growth, narrow: Sequence[Wiring], gather: Callable[[HmmSet], Statistics]
) -> HmmSet:
    """An untied copy whose HMMs use, of each leaf, only the branch that the new batch uses most."""
    copy = bayes.untied(model)
    if len(growth.branches) == model.states:
        return copy
    use = gather(model).state_occupancy(model).tolist()
    chosen = {leaf: max(branches, key=use.__getitem__) for leaf, branches in growth.branches.items()}
    return rewired(copy, [(tuple(chosen[leaf] for leaf in leaves), matrix) for leaves, matrix in narrow])


def _updated(model: HmmSet, growth: Growth, statistics: Statistics, decisions: Decisions) -> bayes.Components:
    """The mixtures of the branches that are like the new data, with that data in them."""
    own = np.sort(model.components_of(decisions.closest[~decisions.split]))
    old = bayes.Components(model.component_mixtures[own], bayes.implied_moments(model, growth.occupancy)[own])
    new = gaussian_moments(statistics)[decisions.components]
    return bayes.absorb(old, new, np.searchsorted(own, decisions.heirs), decisions.apart)


def _new_branches(
    copy: HmmSet, statistics: Statistics, parents: Array, gather: Callable[[HmmSet], Statistics], rules: Rules
) -> bayes.Components:
    """The mixtures of the states to add, trained on the new batch from `parents`."""
    trained = bayes.posterior(copy, statistics, BRANCH_TAU)
    if len(parents):
        for _ in range(BRANCH_PASSES):
            statistics = gather(trained)
            trained = bayes.posterior(copy, statistics, BRANCH_TAU)
        if not rules.always_split:
            trained = supported(trained, [statistics], SIZER)
    trained = merge_components(trained, heirs_within(trained, rules.max_gaussians))
    sizes = trained.mixture_sizes[trained.mixtures_of(parents)]
    mixtures = np.repeat(copy.mixtures_of(copy.states + np.arange(len(parents))), sizes)
    moments = bayes.implied_moments(trained, np.ones(trained.states))[trained.components_of(parents)]
    return bayes.Components(mixtures, moments)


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
