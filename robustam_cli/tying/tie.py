"""State tying: an untied model, its statistics and questions give a tied model and its trees."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError, listing
from robustam_cli.criteria.criterion import Criterion
from robustam_cli.hmm.context import Context, is_pause
from robustam_cli.hmm.editing import hmm_parts, take_states, with_hmms, with_state_gaussians
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import Gaussian, Moments, implied_state_moments, variance_floor
from robustam_cli.hmm.priors import Priors
from robustam_cli.hmm.size_curve import SizeCurve
from robustam_cli.hmm.trees import Forest, Question, Split, Tree, answer_table
from robustam_cli.tying.grower import Node, Pool, grow, leaf_clusters

log = logging.getLogger(__name__)

# A state with no data keeps its Gaussian, since this is then all that its leaf holds.
TRACE_OF_DATA = 1e-6
BEYOND = 1 / 3  # how far the curve goes on past the chosen size


class Site(NamedTuple):
    """Where a tree stands: one position in every model of a phone."""

    phone: str
    position: int  # from 0
    hmms: list[int]
    states: Array
    stem: str  # of its leaves' names


class Tying(NamedTuple):
    model: HmmSet
    forest: Forest
    priors: Priors | None
    curve: SizeCurve


def tie_states(
    model: HmmSet,
    moments: Moments,
    questions: Sequence[Question],
    criterion: Criterion,
    max_states: int | None = None,
    leaving: Array | None = None,
) -> Tying:
    """`moments` is [states, folds]. Pauses are left as they are, and count towards `max_states`.

    `leaving` [states] is the visits for each frame, for a criterion that scores transitions.
    """
    sites = _sites(model)
    if questions and not answer_table(questions, model.hmm_names).any():
        raise InputError(
            "no question fits any of the model's names. Check that they use its phones, in its case."
        )
    return tie_sites(model, moments, sites, questions, criterion, max_states, BEYOND, leaving)


def tie_sites(
    model: HmmSet,
    moments: Moments,
    sites: Sequence[Site],
    questions: Sequence[Question],
    criterion: Criterion,
    max_states: int | None = None,
    beyond: float = 0.0,
    leaving: Array | None = None,
) -> Tying:
    """Grow a tree at each site, and leave the other states as they are."""
    untouched = np.delete(np.arange(model.states), np.concatenate([site.states for site in sites]))
    if max_states is not None and max_states < len(sites) + len(untouched):
        raise InputError(
            f"the monophones alone have {len(sites) + len(untouched)} states. Raise --max-states."
        )
    occupancy = moments.count.sum(axis=-1)
    _warn_of_unheard(sites, occupancy)
    criterion, floor = criterion.fitted_for_trees(model, occupancy), variance_floor(model)
    moments += implied_state_moments(model, np.full(model.states, TRACE_OF_DATA))[:, None]

    answers = answer_table(questions, model.hmm_names).T
    scored = moments
    if criterion.scores_transitions:
        assert leaving is not None
        left = (moments.count * leaving[:, None])[..., None]
        scored = Moments.of(
            moments.count, np.dstack([moments.sums, left]), np.dstack([moments.squares, left])
        )
    pools = [Pool(scored[site.states], answers[site.hmms]) for site in sites]
    overall = moments.sum().sum().estimate(floor)
    prior = Gaussian(*(np.tile(part, (moments.count.shape[1], 1)) for part in overall))
    roots, forgone = grow(pools, criterion, prior, floor, max_states and max_states - len(untouched), beyond)
    made = sorted((node for root in roots for node in root.walk() if node.children), key=lambda n: n.turn)

    clusters = {
        f"{site.stem}{number}": (site, cluster)
        for site, root in zip(sites, roots, strict=True)
        for number, cluster in enumerate(leaf_clusters(root, criterion, floor), 1)
    }
    handed = np.array([cluster[0].prior[:2] for _, cluster in clusters.values()]).mean(axis=2)  # over folds
    parents = {name: Gaussian(*prior) for name, prior in zip(clusters, handed, strict=True)}
    frames = {name: criterion.frames_of(cluster[0].prior) for name, (_, cluster) in clusters.items()}
    own = {name: count for name, count in frames.items() if count != criterion.prior_frames}
    leaf_names = {leaf: name for name, (_, cluster) in clusters.items() for leaf in cluster}
    trees = [_tree(site, root, questions, leaf_names) for site, root in zip(sites, roots, strict=True)]
    asked = {split.question for tree in trees for split in tree.splits}
    return Tying(
        _tied_model(model, moments, untouched, clusters, parents, np.array([*frames.values()])),
        Forest(tuple(question for question in questions if question in asked), tuple(trees)),
        Priors(parents, criterion.prior_frames, own_weights=own) if criterion.prior_frames else None,
        SizeCurve(criterion.name, len(sites) + len(untouched), [node.gain for node in made], forgone),
    )


def _sites(model: HmmSet) -> list[Site]:
    by_phone: dict[str, list[int]] = {}
    for hmm, name in enumerate(model.hmm_names):
        by_phone.setdefault(Context.parse(name).phone, []).append(hmm)
    if by_phone.keys() == set(model.hmm_names):
        raise InputError("the model has no contexts to tie. Run `robustam clone` first.")
    uses = np.bincount([state for states in model.hmm_states for state in states])
    sites = []
    for phone, hmms in sorted(by_phone.items()):
        if is_pause(phone):
            continue
        if len({len(model.hmm_states[hmm]) for hmm in hmms}) > 1:
            raise InputError(
                f'the models of "{phone}" differ in their number of states. Clone them from one.'
            )
        table = np.array([model.hmm_states[hmm] for hmm in hmms])
        if (uses[table] == 1).all():
            sites += [
                Site(phone, position, hmms, states, f"ST_{phone}_{position + 2}_")
                for position, states in enumerate(table.T)
            ]
        elif len(hmms) > 1:
            raise InputError(
                f'the models of "{phone}" share states already. Tie the model that `clone` made.'
            )
    return sites


def _warn_of_unheard(sites: Sequence[Site], occupancy: Array) -> None:
    heard = {site.phone for site in sites if occupancy[site.states].sum() > 0}
    if unheard := sorted({site.phone for site in sites} - heard):
        log.warning(
            "no data for %s, so words with these phones will be recognised badly", listing(unheard, 50)
        )


def _tree(site: Site, root: Node, questions: Sequence[Question], leaf_names: dict[Node, str]) -> Tree:
    inner = sorted((node for node in root.walk() if node.children), key=lambda node: node.turn)
    numbers = {node: number for number, node in enumerate(inner)}
    splits = [
        Split(questions[node.question], *(leaf_names.get(child) or numbers[child] for child in node.children))
        for node in numbers
    ]
    return Tree(site.phone, site.position + 2, tuple(splits), leaf_names.get(root, ""))


def _tied_model(
    model: HmmSet,
    moments: Moments,
    untouched: Array,
    clusters: dict[str, tuple[Site, list[Node]]],
    parents: dict[str, Gaussian],
    prior_frames: Array,
) -> HmmSet:
    renumbered = np.zeros(model.states, int)
    renumbered[untouched] = np.arange(len(untouched))
    leaves = np.arange(len(clusters)) + len(untouched)
    sources, totals = list(untouched), []
    for leaf, (site, cluster) in zip(leaves, clusters.values(), strict=True):
        members = site.states[np.concatenate([node.members for node in cluster])]
        renumbered[members] = leaf
        sources.append(members[0])
        totals.append(sum(moments[site.states[node.members]].sum().sum().values for node in cluster))
    priors = Gaussian(*map(np.array, zip(*parents.values(), strict=True)))
    data = Moments(np.array(totals))
    # With no data at all there is no parent worth shrinking to.
    gaussians = (data + Moments.of_gaussian(priors, prior_frames * (data.count > 1e-3))).estimate(
        variance_floor(model)
    )

    tied = with_state_gaussians(take_states(model, np.array(sources)), leaves, *gaussians)
    names = {**tied.macro_names.get("s", {}), **dict(zip(leaves.tolist(), clusters, strict=True))}
    new = renumbered.tolist()
    hmms = {
        name: (tuple([new[state] for state in states]), t) for name, (states, t) in hmm_parts(model).items()
    }
    return with_hmms(replace(tied, macro_names={**tied.macro_names, "s": names}), hmms)
