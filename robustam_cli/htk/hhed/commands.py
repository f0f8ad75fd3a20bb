"""HHEd's edit commands, a function for each."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.criteria.criterion import Criterion
from robustam_cli.criteria.registry import CRITERIA
from robustam_cli.features.kind import ParameterKind
from robustam_cli.hmm.io.hmmlist import format_hmm_list, read_hmm_list
from robustam_cli.hmm.io.item_lists import ItemList
from robustam_cli.hmm.io.mmf_reader import read_floor
from robustam_cli.hmm.io.occupancies import read_occupancies
from robustam_cli.hmm.io.trees import format_trees, read_trees
from robustam_cli.hmm.trees import Question
from robustam_cli.htk.hhed import floors, hmm_lists, mixtures, sharing, tree_tying
from robustam_cli.htk.hhed.clustering import cluster_states
from robustam_cli.htk.hhed.item_selection import gaussians_under
from robustam_cli.htk.hhed.occupancy import Occupancy
from robustam_cli.htk.hhed.session import Session
from robustam_cli.htk.hhed.transitions import with_transition
from robustam_cli.tying.tie import Site

log = logging.getLogger(__name__)


class Command(NamedTuple):
    name: str
    arguments: str  # as `read_edits` takes them
    help: str
    run: Callable[..., object]


COMMANDS: dict[str, Command] = {}


def command(name: str, arguments: str) -> Callable[[Callable], Callable]:
    """The function's docstring is the command's entry in the manual."""

    def register(function: Callable) -> Callable:
        COMMANDS[name] = Command(name, arguments, (function.__doc__ or "").rstrip("."), function)
        return function

    return register


@command("AT", "i j prob itemList(t)")
def add_transition(session: Session, source: int, target: int, probability: float, items: ItemList) -> None:
    """Add a transition."""
    session.model = with_transition(session.model, session.select(items).indices, source, target, probability)


@command("AU", "hmmList")
def add_unseen(session: Session, path: str) -> None:
    """Make the list's HMMs, taking the states of new ones from the trees."""
    session.model = hmm_lists.cover_list(session.model, session.forest, read_hmm_list(path))


@command("CL", "hmmList")
def clone(session: Session, path: str) -> None:
    """Make the list's HMMs, as copies of their phones'."""
    session.model = hmm_lists.clone_list(session.model, read_hmm_list(path))


@command("CO", "newList")
def compact(session: Session, path: str) -> None:
    """Merge the HMMs that have the same parts, and write their list."""
    session.model = model = hmm_lists.compact(session.model)
    session.outputs[path] = format_hmm_list(model)
    session.report(f" CO: HMMs {len(model.logical)} Logical {len(model.hmm_names)} Physical")


@command("FA", "f")
def floor_at_average(session: Session, scale: float) -> None:
    """Floor variances at this share of the average variance."""
    floor = scale * floors.average_variance(session.model, session.occupancy)
    session.model = floors.with_floor(session.model, floor, _applies_floor(session))


@command("FV", "vFloors")
def floor_from_file(session: Session, path: str) -> None:
    """Floor variances as this file says."""
    floor = read_floor(Path(path), session.model)
    session.model = floors.with_floor(session.model, floor, _applies_floor(session))


@command("LS", "stats")
def load_statistics(session: Session, path: str) -> None:
    """Load the occupancies that HERest's `-s` wrote."""
    session.statistics = Occupancy(session.model, read_occupancies(path, session.model))
    session.report(f"  Stats loaded for {len(session.model.hmm_names)} models")


@command("LT", "trees")
def load_trees(session: Session, path: str) -> None:
    """Load questions and trees."""
    forest = read_trees(path)
    for question in forest.questions:
        _define(session, question)
    session.trees += forest.trees


@command("MD", "n itemList(p)")
def mix_down(session: Session, size: int, items: ItemList) -> None:
    """Merge Gaussians until each mixture has at most `n`."""
    session.model = mixtures.shrunk(session.model, session.select(items).indices, size)


@command("MM", "macro itemList(stmuv)")
def make_macros(session: Session, stem: str, items: ItemList) -> None:
    """Make each item a macro, so that CL shares it."""
    session.model = sharing.make_macros(session.model, session.select(items), stem)


@command("MU", "[+]n itemList(p)")
def mix_up(session: Session, size: tuple[int, bool], items: ItemList) -> None:
    """Split Gaussians until each mixture has `n`, or `n` more."""
    chosen = session.select(items).indices
    before = session.model.mixture_sizes[chosen].sum()
    session.model = mixtures.grown(session.model, chosen, *size)
    after = session.model.mixture_sizes[chosen].sum()
    session.report(f" MU: Number of mixes increased from {before} to {after}")


@command("NC", "n macro itemList(s)")
def cluster_by_count(session: Session, count: int, stem: str, items: ItemList) -> None:
    """Tie states into `n` clusters."""
    _cluster(session, stem, items, count, math.inf)


@command("PS", "f f [f]")
def size_by_power(session: Session, average: float, power: float, steps: float | None) -> None:
    """Give mixtures this average size, in proportion to this power of their frames, in so many steps."""
    session.model = mixtures.sized_by_occupancy(session.model, session.occupancy, average, power, steps or 1)


@command("QS", "question")
def define_question(session: Session, question: Question) -> None:
    """Define a question. One that fits no HMM is dropped."""
    if any(name for pattern in question.patterns for name in session.names.fitting(pattern)):
        _define(session, question)
    else:
        log.warning("No items for question %s", question.name)


@command("RC", "n name [itemList]")
def regression_classes(session: Session, count: int, name: str, non_speech: ItemList | None) -> None:
    """Write a regression tree of `n` classes, of which the item list's Gaussians make one."""
    from robustam_cli.adaptation.regression_tree import build_regression_tree
    from robustam_cli.hmm.io.regression_tree import format_regression_tree

    model = session.model
    apart = gaussians_under(model, session.select(non_speech)) if non_speech else None
    tree = build_regression_tree(model, count, session.occupancy, apart)
    for file, text in format_regression_tree(name, tree, model).items():
        session.outputs[str(Path(session.call.value("M", ""), file))] = text


@command("RN", "name")
def rename(session: Session, identifier: str) -> None:
    """Set the model's `<HMMSETID>`."""
    session.model = replace(session.model, identifier=identifier)


@command("RO", "f [stats]")
def set_outlier_threshold(session: Session, frames: float, path: str | None) -> None:
    """Set the fewest frames that a cluster may have, and load occupancies."""
    session.min_occupancy = frames
    if path:
        load_statistics(session, path)


@command("RT", "i j itemList(t)")
def remove_transition(session: Session, source: int, target: int, items: ItemList) -> None:
    """Remove a transition."""
    add_transition(session, source, target, 0.0, items)


@command("SH", "")
def show(session: Session) -> None:
    """Print each HMM with its tied states."""
    model, macros = session.model, session.model.macro_names.get("s", {})
    for number, (name, states) in enumerate(zip(model.hmm_names, model.hmm_states, strict=True), 1):
        print(f"{number}.Name: {name}", *(f"~s:{macros[state]}" for state in states if state in macros))


@command("SK", "kind")
def set_kind(session: Session, name: str) -> None:
    """Set the parameter kind."""
    try:
        kind = ParameterKind.parse(name)
    except ValueError as error:
        raise InputError(f"{error}. Correct it.") from None
    if session.model.streams > 1:
        raise InputError("is not supported on several streams. Edit the kind in the MMF.")
    session.model = replace(session.model, kind=kind)


@command("ST", "trees")
def save_trees(session: Session, path: str) -> None:
    """Write the questions and trees."""
    session.outputs[path] = format_trees(session.forest)


@command("TB", "f macro itemList(s)")
def plan_tree(session: Session, threshold: float, stem: str, items: ItemList) -> Site:
    """Tie states by a decision tree, splitting while the log-likelihood gains `f`."""
    return tree_tying.site_of(session.model, session.select(items), stem)


def grow_trees(session: Session, threshold: float, sites: Sequence[Site]) -> None:
    """The trees of a run of TB commands, which rebuild the model once between them."""
    forest, criterion = session.forest, _criterion(session, threshold)
    session.model, trees = tree_tying.tie_by_trees(
        session.model, session.occupancy, sites, forest.questions, criterion
    )
    session.trees += trees
    for site, tree in zip(sites, trees, strict=True):
        session.count_tying("TB", len(site.hmms), len(tree.leaves))


@command("TC", "f macro itemList(s)")
def cluster_by_threshold(session: Session, diameter: float, stem: str, items: ItemList) -> None:
    """Tie states into clusters no wider than `f`."""
    _cluster(session, stem, items, 1, diameter)


@command("TI", "macro itemList(stmuvw)")
def tie(session: Session, macro: str, items: ItemList) -> None:
    """Tie states, transitions, Gaussians, means, variances or stream weights."""
    session.model = sharing.tie(session.model, session.select(items), macro)


@command("TR", "n")
def set_trace(session: Session, level: int) -> None:
    """Set the trace flags."""
    session.trace = level


@command("UT", "itemList(stmuvw)")
def untie(session: Session, items: ItemList) -> None:
    """Untie."""
    session.model = sharing.untie(session.model, session.select(items))


def _applies_floor(session: Session) -> bool:
    return session.call.config.flag("APPLYVFLOOR", True, "HHED")


def _define(session: Session, question: Question) -> None:
    if set(session.questions.setdefault(question.name, question).patterns) != set(question.patterns):
        raise InputError(f"there are two questions named {question.name}. Rename one.")


def _criterion(session: Session, threshold: float) -> Criterion:
    name = session.call.config.choice("TYINGCRITERION", "ML", ("ML", "MDL", "PIC"), "HHED").lower()
    settings = {"threshold": threshold, "min_occupancy": 0.0} if name == "ml" else {}
    if session.min_occupancy is not None:
        settings["min_occupancy"] = session.min_occupancy
    return CRITERIA[name](**settings)


def _cluster(session: Session, stem: str, items: ItemList, count: int, diameter: float) -> None:
    places, least = session.select(items).places, session.min_occupancy
    clusters = cluster_states(
        session.model, places, count, diameter, (session.occupancy, least) if least else None
    )
    named = {f"{stem}{number}": cluster for number, cluster in enumerate(clusters, 1)}
    session.model = sharing.tie_clusters(session.model, named)
    session.count_tying("TC", len(places), len(clusters))
