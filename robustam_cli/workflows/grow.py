"""An epoch of growth on a stored model, and the distances between two stored models."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.base.output import together
from robustam_cli.criteria.criterion import Criterion
from robustam_cli.criteria.registry import CRITERIA
from robustam_cli.growth.decisions import STATE_FRAMES, STATE_GROUPS, Rules
from robustam_cli.growth.distance import States, global_gaussian, state_distances
from robustam_cli.growth.epoch import Epoch, grow
from robustam_cli.growth.measures import MEASURES
from robustam_cli.growth.trees import divide_leaves, gather_contexts
from robustam_cli.hmm.growth import ContextMoments, Growth, state_names
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.contexts import CONTEXTS, read_contexts, write_contexts
from robustam_cli.hmm.priors import Priors
from robustam_cli.model.directory import save_model
from robustam_cli.model.model import Model
from robustam_cli.passes.runner import Runner
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.stages import TRAINING_BEAM, read_state_moments

log = logging.getLogger(__name__)

Row = dict[str, Any]


class Grown(NamedTuple):
    model: Model
    epoch: Epoch
    contexts: ContextMoments
    leaves_added: int

    def save(self, folder: Path) -> None:
        with together(folder):
            save_model(folder, self.model)
            if self.contexts:
                write_contexts(folder / CONTEXTS, self.contexts)


def grow_model(model: Model, files: DataFiles, rules: Rules, stats: Path | None, runner: Runner) -> Grown:
    speech = files.pass_of(replace(model, growth=carried_growth(model, stats)), TRAINING_BEAM)
    rules, runner = replace(rules, criterion=own_criterion(model)), runner.remembering()
    before, contexts = speech.model, _carried_contexts(model)
    model = before
    assert before.growth
    if before.forest and rules.grows_trees:
        for place, moments in gather_contexts(speech, before.forest, before.growth, runner).items():
            contexts[place] = contexts.get(place, 0) + moments
        hmms, forest, growth, origins = divide_leaves(
            before.hmms, before.forest, before.growth, contexts, rules.criterion
        )
        priors = _inherited(before.priors, hmms, origins)
        model = replace(before, hmms=hmms, forest=forest, growth=growth, priors=priors)

    assert model.growth
    epoch = grow(replace(speech, model=model), model.growth, rules, runner)
    if not len(epoch.decisions.tested):
        log.warning(
            "no state has the %d new frames from %d speakers or utterances that a test needs. All are merged.",
            STATE_FRAMES,
            STATE_GROUPS,
        )
    priors = _inherited(model.priors, epoch.model, epoch.growth.leaves)
    grown = replace(model, hmms=epoch.model, growth=epoch.growth, priors=priors)
    return Grown(grown, epoch, contexts, len(epoch.growth.branches) - len(before.growth.branches))


def own_criterion(model: Model) -> Criterion:
    """The one that tied the model. Growth has no folds and no threshold, so PIC stands for `cv` and `ml`."""
    name = model.curve.criterion if model.curve else ""
    return CRITERIA[name if name in ("mdl", "bic", "aic", "pic") else "pic"]()


def _carried_contexts(model: Model) -> ContextMoments:
    stored = model.folder and model.folder / CONTEXTS
    return read_contexts(stored, model.hmms.dims) if stored and stored.exists() else {}


def carried_growth(model: Model, stats: Path | None) -> Growth:
    """The occupancies are those of `stats`, or else of the last epoch, or else of the directory's `stats` file."""
    if model.growth and not stats:
        return model.growth
    if not (stats or (model.folder and (stats := model.folder / "stats").exists())):
        raise InputError(
            "the model has no occupancies, which say how much data it stands for. "
            "Give --stats the file that HERest -s wrote with it, or an accumulator of its training data.",
            model.folder,
        )
    assert stats
    occupancy = read_state_moments([stats], model.hmms).sum(axis=1).count
    return replace(model.growth, occupancy=occupancy) if model.growth else Growth.start(occupancy)


def decision_rows(epoch: Epoch) -> list[Row]:
    """A row for each leaf."""
    decisions, names, leaves = epoch.decisions, state_names(epoch.model), epoch.growth.leaves
    blank = {"closest": None, "statistic": None, "p_value": None, "decision": "too-little-data"}
    rows = {
        leaf: {"state": names[leaf], "frames": round(float(epoch.frames[leaf]), 1), **blank}
        for leaf in epoch.growth.branches
    }
    for closest, statistic, p_value, split in zip(
        decisions.closest.tolist(), decisions.statistic, decisions.p_value, decisions.split, strict=True
    ):
        rows[leaves[closest]] |= {
            "closest": names[closest],
            "statistic": float(statistic),
            "p_value": float(p_value),
            "decision": "split" if split else "add-gaussians" if epoch.enlarged[closest] else "merge",
        }
    return list(rows.values())


def distance_rows(a: Model, b: Model, measure: str) -> list[Row]:
    """From each state of `a` to each state of `b` that holds its place in some HMM."""
    _check_comparable(a.hmms, b.hmms)
    names_a, names_b = state_names(a.hmms), state_names(b.hmms)
    pairs = _fellows(a, b)
    if not pairs:
        raise InputError("the models have no HMM in common. Compare models of the same phones.")
    of_a, of_b = np.array(pairs).T
    if unpaired := a.hmms.states + b.hmms.states - len(set(of_a)) - len(set(of_b)):
        log.warning("%d states have no fellow in the other model, and are not compared", unpaired)
    overall = global_gaussian(a.hmms, np.ones(a.hmms.states))
    sides = States(a.hmms, of_a, np.ones(len(pairs))), States(b.hmms, of_b, np.ones(len(pairs)))
    distances = state_distances(MEASURES[measure], *sides, overall).tolist()
    return [
        {"state": names_a[first], "other": names_b[second], "distance": sum(parts)}
        | (dict(zip(("common", "specific"), parts, strict=True)) if len(parts) == 2 else {})
        for (first, second), parts in zip(pairs, distances, strict=True)
    ]


def _fellows(a: Model, b: Model) -> list[tuple[int, int]]:
    """The pairs of states that hold the same place in some HMM, every branch with every branch."""
    first, second = (model.growth or Growth.start(np.ones(model.hmms.states)) for model in (a, b))
    leaves: dict[tuple[int, int], None] = {}
    for name, hmm in a.hmms.logical.items():
        if name in b.hmms.logical:
            own = first.leaves_of(a.hmms.hmm_states[hmm])
            other = second.leaves_of(b.hmms.hmm_states[b.hmms.logical[name]])
            if len(own) == len(other):
                leaves |= dict.fromkeys(zip(own, other, strict=True))
    return [(i, j) for own, other in leaves for i in first.branches[own] for j in second.branches[other]]


def _check_comparable(a: HmmSet, b: HmmSet) -> None:
    if (a.kind, a.stream_widths) != (b.kind, b.stream_widths):
        shapes = [f"{model.kind} in {'+'.join(map(str, model.stream_widths))} dimensions" for model in (a, b)]
        raise InputError(
            f"the models are of {shapes[0]} and of {shapes[1]}. Compare models of the same features."
        )
    if a.input_transform != b.input_transform:
        raise InputError("the models have different input transforms. Compare models of the same features.")


def _inherited(priors: Priors | None, hmms: HmmSet, origins: Array) -> Priors | None:
    """A new state shrinks towards the same parent as the one that it came from, if it is trained again."""
    if not priors:
        return None
    names = hmms.macro_names.get("s", {})
    sources = {name: names.get(origins[state], "") for state, name in names.items()}
    parents = {name: priors.parents[old] for name, old in sources.items() if old in priors.parents}
    weights = {name: priors.own_weights[old] for name, old in sources.items() if old in priors.own_weights}
    return replace(
        priors, parents={**parents, **priors.parents}, own_weights={**weights, **priors.own_weights}
    )
