"""The stages that `train` kept in a model directory."""

import json
import logging
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.base.text import read_text
from robustam_cli.model.directory import load_model
from robustam_cli.model.model import Model
from robustam_cli.workflows.checkpoints import RECORD, VERSION

log = logging.getLogger(__name__)

LARGEST = 1e9  # a log-likelihood per frame


class Stage(NamedTuple):
    folder: Path
    name: str
    states: int
    gaussians: int
    utterances: int
    skipped: int
    passes: list[float]  # the log-likelihood per frame that each found


def read_history(model: Model) -> list[Stage]:
    """Empty if there is none, or if another model has since been written over the one that it led to."""
    if model.folder is None:
        return []
    try:
        stages = [_stage(path) for path in sorted(model.folder.glob(f"stages/[0-9][0-9]-*/{RECORD}"))]
        if stages and not any(_holds(stage, model) for stage in reversed(stages)):
            raise InputError("these stages led to another model.", model.folder / "stages")
    except InputError as error:
        log.warning("%s The report goes without the stages.", error)
        return []
    return stages


def _stage(path: Path) -> Stage:
    try:
        record = json.loads(read_text(path))
        passes = [float(value) for value in record.get("history", ())]
        if record["version"] != VERSION or not all(abs(value) < LARGEST for value in passes):
            raise ValueError
        states, gaussians, used, skipped = (
            int(record.get(key, 0)) for key in ("states", "gaussians", "utterances", "skipped")
        )
        return Stage(path.parent, str(record["stage"]), states, gaussians, used, skipped, passes)
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError("is damaged, or of a newer version.", path) from None


def _holds(stage: Stage, model: Model) -> bool:
    hmms = model.hmms
    return (
        stage.gaussians == hmms.gaussians and load_model([stage.folder]).hmms.fingerprint == hmms.fingerprint
    )
