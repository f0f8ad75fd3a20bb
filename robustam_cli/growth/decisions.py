"""The tests of an epoch: which states differ from their old selves, and within the others, which Gaussians."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from robustam_cli.base.arrays import Array, offsets_of, owners_of
from robustam_cli.criteria.criterion import Criterion
from robustam_cli.criteria.pic import PredictiveInformation
from robustam_cli.growth.bayes import posterior, ranks_within
from robustam_cli.growth.chi_squared import chi_squared
from robustam_cli.growth.distance import (
    States,
    batches,
    global_gaussian,
    gmms,
    stacked_components,
    state_distances,
)
from robustam_cli.growth.halving import STEADYING, draw_null, scaled, significance
from robustam_cli.growth.measures import MEASURES, divergences
from robustam_cli.hmm.growth import Growth
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import Gaussian
from robustam_cli.hmm.statistics import Statistics, total
from robustam_cli.training.sizing import MOST_GAUSSIANS

HALVINGS, MOST_HALVINGS = 40, 1000
STATE_FRAMES = 40  # the least new data on which a state is tested
STATE_GROUPS = 4  # and the fewest groups of speakers that it must come from
GAUSSIAN_FRAMES = 20  # the least on which a Gaussian is added


@dataclass(frozen=True)
class Rules:
    measure: str = "fa"
    alpha: float = 0.15
    gaussian_alpha: float = 0.05
    max_gaussians: int = MOST_GAUSSIANS  # a state
    always_split: bool = False
    as_published: bool = False
    criterion: Criterion = field(default_factory=PredictiveInformation)  # that sizes branches and trees

    @property
    def grows_trees(self) -> bool:
        return self.alpha > 0 and self.sizes_branches

    @property
    def sizes_branches(self) -> bool:
        return not (self.as_published or self.always_split)

    @property
    def halvings(self) -> int:
        """Enough for a p-value as small as either level."""
        levels = [max(level, 1 / MOST_HALVINGS) for level in (self.alpha, self.gaussian_alpha) if level > 0]
        return max([HALVINGS, *(math.ceil(1 / level) for level in levels)])


class Decisions(NamedTuple):
    tested: Array  # [tests] the states that gathered enough new data, one a leaf
    closest: Array  # [tests] the branch of its leaf that the new state is most like
    statistic: Array  # [tests] against that branch
    p_value: Array
    split: Array  # [tests] whether the new state is added in parallel
    components: Array  # [new Gaussians] of the tested states that are not split
    heirs: Array  # [new Gaussians] the nearest component of the closest branch
    apart: Array  # [new Gaussians] whether it is added beside its heir, or merged with it


def decide(
    model: HmmSet,
    growth: Growth,
    groups: Sequence[Statistics],
    rules: Rules,
    jobs: int | None = None,
    trained: HmmSet | None = None,
) -> Decisions:
    """`model` is untied, and gathered `groups` from the new batch with one branch of each leaf.

    With the model that the batch has `trained`, states are compared by the paper's χ² test, which needs no groups.
    """
    whole = total(groups)
    frames = whole.state_occupancy(model)
    voices = sum(group.state_occupancy(model) >= 1 for group in groups)
    tested = np.flatnonzero((frames >= STATE_FRAMES) & (voices >= (1 if trained else STATE_GROUPS)))
    if not len(tested):
        numbers, flags = np.zeros(0), np.zeros(0, bool)
        return Decisions(tested, tested, numbers, numbers, flags, tested, tested, flags)
    new, overall = posterior(model, whole, STEADYING), global_gaussian(model, growth.occupancy)
    measure = MEASURES[rules.measure]
    null = draw_null(model, groups, tested, measure, overall, rules.halvings, jobs)

    rivals = [growth.branches[leaf] for leaf in growth.leaves[tested].tolist()]
    offsets = offsets_of([len(branches) for branches in rivals])
    olds, tests = np.concatenate(rivals), owners_of(offsets)
    before, now = (
        States(model, olds, growth.occupancy[olds]),
        States(new, tested[tests], frames[tested[tests]]),
    )
    if trained:
        statistic, freedom = state_distances(chi_squared, before, now._replace(model=trained), overall).T
        p_value = chdtrc(freedom, statistic)
    else:
        observed = scaled(state_distances(measure, before, now, overall), before.frames, now.frames)
        statistic, p_value = significance(observed, null.states[tested[tests]])
    best = np.lexsort((statistic, tests))[offsets[:-1]]
    closest, split = olds[best], (p_value[best] <= rules.alpha) | rules.always_split

    components, heirs, gaps = _nearest_components(new, tested[~split], model, closest[~split], overall)
    carried = growth.occupancy[model.component_states[heirs]] * model.weights[heirs]
    counts = whole.occupancy[components]
    surprise, chance = significance(scaled(gaps[:, None], carried, counts), null.gaussians[components])
    differs = (chance <= rules.gaussian_alpha) & (counts >= GAUSSIAN_FRAMES)
    mixtures = model.component_mixtures[heirs]
    room = rules.max_gaussians - model.mixture_sizes[mixtures]
    apart = differs & (ranks_within(mixtures, np.where(differs, -surprise, np.inf)) < room)
    return Decisions(tested, closest, statistic[best], p_value[best], split, components, heirs, apart)


def _nearest_components(
    new: HmmSet, states: Array, old: HmmSet, branches: Array, overall: Gaussian
) -> tuple[Array, Array, Array]:
    """The components of `states`, the nearest to each in its fellow of `branches`, and KL(old‖new) for the two."""
    own, other = new.mixtures_of(states), old.mixtures_of(branches)
    components, heirs, gaps = [np.zeros(0, int)], [np.zeros(0, int)], [np.zeros(0)]
    for batch in batches(new, own, old.mixture_sizes[other]):
        table = divergences(
            gmms(old, other[batch], overall).gaussians, gmms(new, own[batch], overall).gaussians
        )
        components.append(stacked_components(new, own[batch]).ravel())
        heirs.append((old.mixture_offsets[other[batch], None] + table.argmin(axis=1)).ravel())
        gaps.append(table.min(axis=1).ravel())
    return np.concatenate(components), np.concatenate(heirs), np.concatenate(gaps)
