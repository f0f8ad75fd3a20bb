"""Trees for the states that item lists name (HHEd's TB)."""

from collections.abc import Sequence

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.criteria.criterion import Criterion
from robustam_cli.hmm.context import Context
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import implied_state_moments
from robustam_cli.hmm.trees import Question, Tree
from robustam_cli.htk.hhed.item_selection import Selection
from robustam_cli.tying.tie import Site, tie_sites


def site_of(model: HmmSet, items: Selection, stem: str) -> Site:
    hmms, positions = zip(*items.places, strict=True)
    if len(set(positions)) > 1:
        raise InputError(
            "a tree over several state numbers is not supported. Give each number a TB of its own."
        )
    if 1 < len(items.indices) < len(hmms):
        raise InputError("some of these states are tied already. Untie them with UT.")
    return Site(Context.parse(model.hmm_names[hmms[0]]).phone, positions[0], list(hmms), items.indices, stem)


def tie_by_trees(
    model: HmmSet,
    occupancy: Array,
    sites: Sequence[Site],
    questions: Sequence[Question],
    criterion: Criterion,
) -> tuple[HmmSet, list[Tree]]:
    """The tied model, and a tree for each site. A site that is one macro already, such as silence's, stays so."""
    macros = model.macro_names.get("s", {})
    settled = [len(site.states) == 1 and site.states[0] in macros for site in sites]
    open_ = [site for site, done in zip(sites, settled, strict=True) if not done]
    grown: list[Tree] = []
    if open_:
        _check_new(open_, set(macros.values()), model.states)
        moments = implied_state_moments(model, occupancy)[:, None]
        tying = tie_sites(model, moments, open_, questions, criterion)
        model, grown = tying.model, list(tying.forest.trees)
    return model, [
        Tree(site.phone, site.position + 2, (), macros[site.states[0]]) if done else grown.pop(0)
        for site, done in zip(sites, settled, strict=True)
    ]


def _check_new(sites: Sequence[Site], names: set[str], states: int) -> None:
    taken = np.zeros(states, bool)
    for site in sites:
        if taken[site.states].any():
            raise InputError(f'"{site.stem}" names states that an earlier tree has. Correct its item list.')
        if f"{site.stem}1" in names:
            raise InputError(f'there is already a macro ~s "{site.stem}1". Give each tree a name of its own.')
        taken[site.states] = True
        names.add(f"{site.stem}1")
