"""How a batch enters the branches that take it. What a Gaussian knew before stands as moments beside the new frames."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from robustam_cli.adaptation.smaplr import Smaplr
from robustam_cli.base.arrays import Array
from robustam_cli.growth import bayes
from robustam_cli.growth.bayes import Components
from robustam_cli.growth.decisions import Decisions, Rules
from robustam_cli.hmm.editing import take_states
from robustam_cli.hmm.growth import Growth
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import Gaussian, Moments, component_moments, gaussian_moments
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.training.merging import heirs_within, merge_components, merge_unsupported
from robustam_cli.training.mixtures import PERTURBATION
from robustam_cli.training.sizing import FRAMES_ON_TRIAL

PASSES = 7  # after the one that tested the states
ADAPTED_TAU = 20.0  # frames of its adapted old self in each new Gaussian
PUBLISHED_PASSES, PUBLISHED_TAU = 4, 10.0  # The paper gives neither.


class Takers(NamedTuple):
    """The branch of each leaf that takes the batch. New ones are numbered after the old model's states."""

    model: HmmSet  # the old one
    growth: Growth
    chosen: Array  # [leaves] the branch that gathered the first statistics
    states: Array  # [leaves] the branch that takes them
    decisions: Decisions

    @property
    def parents(self) -> Array:
        return self.decisions.tested[self.decisions.split]

    def old_components(self) -> tuple[Array, Components]:
        """Those of the old branches that take the batch, and the data that they stand for."""
        model = self.model
        own = np.sort(model.components_of(self.states[self.states < model.states]))
        return own, Components(
            model.component_mixtures[own], bayes.implied_moments(model, self.growth.occupancy)[own]
        )

    def new_branches(self, moments: Moments) -> Components:
        """From `moments` [components of the old model]."""
        model, parents = self.model, self.parents
        sizes = model.mixture_sizes[model.mixtures_of(parents)]
        mixtures = np.repeat(model.mixtures_of(model.states + np.arange(len(parents))), sizes)
        return Components(mixtures, moments[model.components_of(parents)])


def train_alone(
    copy: HmmSet, statistics: Statistics, gather: Callable[[HmmSet], Statistics]
) -> tuple[HmmSet, Statistics]:
    """The paper's model of the batch, from the untied `copy` of the old one."""
    for _ in range(PUBLISHED_PASSES):
        statistics = gather(bayes.posterior(copy, statistics, PUBLISHED_TAU))
    return bayes.posterior(copy, statistics, PUBLISHED_TAU), statistics


def merge_in_pairs(takers: Takers, trained: HmmSet, statistics: Statistics) -> Components:
    """The paper's way: each Gaussian of the batch's model joins its heir or stands beside it."""
    decisions, (own, old) = takers.decisions, takers.old_components()
    untested = takers.model.components_of(np.setdiff1d(takers.chosen, decisions.tested))
    components, heirs = (np.concatenate([part, untested]) for part in (decisions.components, decisions.heirs))
    apart = np.concatenate([decisions.apart, np.zeros(len(untested), bool)])
    merged = bayes.absorb(old, gaussian_moments(statistics)[components], np.searchsorted(own, heirs), apart)
    return bayes.joined(merged, takers.new_branches(bayes.implied_moments(trained, np.ones(trained.states))))


def train_together(
    takers: Takers, copy: HmmSet, statistics: Statistics, gather: Callable[[HmmSet], Statistics], rules: Rules
) -> tuple[Components, Statistics, Array]:
    """EM on the batch, in which every Gaussian also counts its old data. `gather` uses only the takers."""
    known = _starting_points(takers, copy, statistics)
    if rules.sizes_branches:
        frames = np.zeros(copy.states + len(takers.parents))
        frames[takers.states] = statistics.state_occupancy(copy)[takers.chosen]
        frames[: copy.states] *= rules.gaussian_alpha > 0
        known = _with_room(known, np.repeat(frames, copy.streams), rules.max_gaussians)
    known = known.in_order()
    learnt = known
    for _ in range(PASSES):
        model = bayes.with_components(takers.model, takers.parents, learnt)
        statistics = gather(model)
        own = model.components_of(np.sort(takers.states))
        learnt = Components(known.mixtures, known.moments + component_moments(model, statistics)[own])
    return learnt, statistics, statistics.state_occupancy(model)[takers.states]


def _starting_points(takers: Takers, copy: HmmSet, statistics: Statistics) -> Components:
    """A new Gaussian starts from its old self, moved by a linear transform of the whole batch."""
    moved = Scorer(copy).then(Smaplr().fitted(copy).estimate(copy, statistics)).model
    priors = Moments.of_gaussian(bayes.gaussians_of(moved), ADAPTED_TAU)
    decisions, (_, old) = takers.decisions, takers.old_components()
    added = decisions.components[decisions.apart]
    beside = Components(copy.component_mixtures[decisions.heirs[decisions.apart]], priors[added])
    return bayes.joined(old, beside, takers.new_branches(priors))


def _with_room(known: Components, frames: Array, most: int) -> Components:
    """Split Gaussians until each mixture has one for every `FRAMES_ON_TRIAL` of its new `frames` [mixtures]."""
    wanted = np.minimum(frames // FRAMES_ON_TRIAL, most)
    step = PERTURBATION
    while True:
        mixtures, moments = known
        room = (wanted - np.bincount(mixtures, minlength=len(wanted)))[mixtures]
        chosen = bayes.ranks_within(mixtures, -moments.count) < room
        if not chosen.any():
            return known
        mean, variance = moments[chosen].estimate()
        halves = [
            Moments.of_gaussian(
                Gaussian(mean + side * np.sqrt(variance), variance * (1 - step**2)), moments.count[chosen] / 2
            )
            for side in (step, -step)
        ]
        known = bayes.joined(
            Components(mixtures[~chosen], moments[~chosen]),
            *(Components(mixtures[chosen], half) for half in halves),
        )
        step /= 2  # Equal steps would make twins.


def sized(takers: Takers, learnt: Components, rules: Rules) -> Components:
    """With as many Gaussians as the criterion supports and the cap allows. An old branch keeps at least what it had."""
    model, states = takers.model, np.sort(takers.states)
    own = take_states(bayes.with_components(model, takers.parents, learnt), states)
    moments, mixtures, wanted = learnt.in_order().moments, model.mixtures_of(states), own.mixture_sizes
    counts = np.bincount(own.component_mixtures, moments.count)
    if rules.sizes_branches:
        criterion = rules.criterion.fitted(model, takers.growth.occupancy)
        wanted = merge_unsupported(own, moments[:, None], criterion).mixture_sizes
    had = np.append(model.mixture_sizes, np.zeros(len(takers.parents) * model.streams, int))[mixtures]
    own = merge_components(own, heirs_within(own, np.maximum(had, np.minimum(wanted, rules.max_gaussians))))
    return Components(
        mixtures[own.component_mixtures],
        Moments.of_gaussian(bayes.gaussians_of(own), counts[own.component_mixtures] * own.weights),
    )
