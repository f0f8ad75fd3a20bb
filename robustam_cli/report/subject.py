"""Gathering what is known of a model. Only the HMMs are needed."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.utterance import TICKS_PER_SECOND
from robustam_cli.features.settings import MODULES
from robustam_cli.hmm.io.occupancies import read_occupancies
from robustam_cli.hmm.io.trees import read_trees
from robustam_cli.model.directory import load_model
from robustam_cli.model.model import Model
from robustam_cli.report.history import Stage, read_history

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Subject:
    name: str
    model: Model
    occupancy: Array | None  # [states]
    stages: list[Stage]

    @property
    def frame_seconds(self) -> float | None:
        period = self.model.config.number("TARGETRATE", None, MODULES)
        return period / TICKS_PER_SECOND if period else None


def read_subject(
    paths: Sequence[Path], hmm_list: Path | None, trees: Path | None, stats: Path | None
) -> Subject:
    """`trees` and `stats` take the place of a model directory's own."""
    model = load_model(paths, hmm_list)
    if trees:
        model = replace(model, forest=read_trees(trees), curve=None)
        states = set(model.hmms.macro_names.get("s", {}).values())
        if model.forest and not any(tree.leaves & states for tree in model.forest.trees):
            raise InputError("names none of the model's states. Give the trees that tied it.", trees)
    occupancy = read_occupancies(stats, model.hmms) if stats else _own_occupancy(model)
    name = paths[-1].resolve().name if paths[-1].name in ("", "..") else str(paths[-1])
    return Subject(name, model, occupancy, read_history(model))


def _own_occupancy(model: Model) -> Array | None:
    """HTK's scripts often leave an earlier model's stats file in a folder."""
    if not (model.folder and (model.folder / "stats").exists()):
        return None
    try:
        return read_occupancies(model.folder / "stats", model.hmms)
    except InputError as error:
        log.warning("%s The report goes without it.", error)
        return None
