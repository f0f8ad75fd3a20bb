"""An epoch of growth on a stored model, and the distances between two stored models."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from robustam_cli.base.errors import InputError
from robustam_cli.growth.decisions import STATE_FRAMES, STATE_GROUPS, Rules
from robustam_cli.growth.distance import States, global_gaussian, state_distances
from robustam_cli.growth.epoch import Epoch, grow
from robustam_cli.growth.measures import MEASURES
from robustam_cli.hmm.growth import Growth, state_names
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.priors import Priors
from robustam_cli.model.model import Model
from robustam_cli.passes.runner import Runner
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.stages import read_state_moments

log = logging.getLogger(__name__)

Row = dict[str, Any]


def grow_model(
    model: Model, files: DataFiles, rules: Rules, stats: Path | None, runner: Runner
) -> tuple[Model, Epoch]:
    speech = files.pass_of(replace(model, growth=carried_growth(model, stats)))
    model = speech.model
    assert model.growth
    epoch = grow(speech, model.growth, rules, runner)
    if not len(epoch.decisions.tested):
        log.warning(
            "nothing changed: no state has %d new frames from %d or more speakers or utterances. Give more data.",
            STATE_FRAMES,
            STATE_GROUPS,
        )
    priors = model.priors and _inherited(model.priors, epoch)
    return replace(model, hmms=epoch.model, growth=epoch.growth, priors=priors), epoch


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


def _inherited(priors: Priors, epoch: Epoch) -> Priors:
    """A new branch shrinks towards the same parent as its leaf, if it is trained again."""
    names = epoch.model.macro_names.get("s", {})
    inherited = {
        name: priors.parents[leaf]
        for state, name in names.items()
        if (leaf := names.get(epoch.growth.leaves[state], "")) in priors.parents
    }
    return replace(priors, parents={**inherited, **priors.parents})
