"""Keeping each stage of a long run, so that a second run redoes only what is missing or has changed."""

import hashlib
import json
import logging
import shutil
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from robustam_cli.base.output import write_text
from robustam_cli.hmm.statistics import Statistics, total
from robustam_cli.model.directory import load_model, model_figures, save_model
from robustam_cli.model.model import Model
from robustam_cli.training.reestimate import Trained

log = logging.getLogger(__name__)

RECORD = "stage.json"
VERSION = 1


class Stage(NamedTuple):
    model: Model
    figures: dict[str, Any]
    statistics: Statistics | None = None  # of the last pass, if they fit the model

    @classmethod
    def of(cls, model: Model, trained: Trained) -> "Stage":
        figures = {**trained.passes[-1].figures(), "history": [tally.per_frame for tally in trained.passes]}
        return cls(replace(model, hmms=trained.model), figures, total(trained.folds))


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode("utf-8", "backslashreplace")).hexdigest()


def read_record(folder: Path, key: str) -> dict[str, Any] | None:
    """What was noted of the work in `folder`, if it was finished for this key."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        return record if (record["version"], record["key"]) == (VERSION, key) else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def write_record(folder: Path, key: str, figures: dict[str, Any]) -> dict[str, Any]:
    record = {"version": VERSION, "key": key, **figures}
    write_text(folder / RECORD, json.dumps(record, indent=1) + "\n")
    return record


class Checkpoints:
    """Each stage's key covers its own settings and the key of the stage before."""

    def __init__(self, folder: Path, key: str) -> None:
        self.folder, self.key = folder, key
        self.records: list[dict[str, Any]] = []
        self.last = folder

    def stage(self, name: str, settings: object, run: Callable[[], Stage]) -> Model:
        """The stage's model, always as read from disk, so that a resumed run goes on from the same bytes."""
        self.key = digest(self.key, name, settings)
        self.last = self.folder / f"{len(self.records) + 1:02d}-{name}"
        record = read_record(self.last, self.key)
        model = self._finished(record) if record else None
        if record and model:
            log.info("Stage %s is up to date", self.last.name)
        else:
            log.info("Stage %s", self.last.name)
            (self.last / RECORD).unlink(missing_ok=True)
            outcome = run()
            save_model(self.last, outcome.model, outcome.statistics, binary=True)
            model = load_model([self.last])
            figures = {"stage": name, **model_figures(model.hmms), **outcome.figures}
            record = write_record(self.last, self.key, {"files": self._files(), **figures})
        self.records.append({k: v for k, v in record.items() if k not in ("version", "key", "files")})
        return model

    def remove_others(self) -> None:
        """Remove the stages of earlier runs that this run did not have."""
        own = {f"{number:02d}-{record['stage']}" for number, record in enumerate(self.records, 1)}
        for record in self.folder.glob(f"[0-9][0-9]-*/{RECORD}"):
            if record.parent.name not in own:
                shutil.rmtree(record.parent)

    def _finished(self, record: dict[str, Any]) -> Model | None:
        return load_model([self.last]) if record.get("files") == self._files() else None

    def _files(self) -> dict[str, str]:
        paths = sorted(path for path in self.last.iterdir() if path.name != RECORD and path.name[0] != ".")
        return {
            path.name: hashlib.sha256(path.read_bytes()).hexdigest()[:16] for path in paths if path.is_file()
        }
