"""Where `tune` keeps its results, and whether they belong to the model and the grammar in hand."""

import hashlib
import logging
import os
from collections.abc import Sequence
from pathlib import Path

from robustam_cli.errors import InputError
from robustam_cli.formats.origin import gaussians_digest
from robustam_cli.formats.tuning import read_tunings, write_tunings
from robustam_cli.model.hmmset import HmmSet
from robustam_cli.model.tuning import Tuning

log = logging.getLogger(__name__)

FILE = "tuning"


def default_place(model_paths: Sequence[Path]) -> Path:
    """In the model directory, or beside the last MMF."""
    last = model_paths[-1]
    return (last if last.is_dir() else last.parent) / FILE


def grammar_digest(path: Path) -> str | None:
    """Of the bytes. None for a pipe, which can be read only once."""
    if not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:12]
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}. Check the path.", path) from error


def find_tuning(path: Path, model: HmmSet, grammar: Path) -> Tuning | None:
    """The entry for this pair. If the file has only others, say so."""
    tunings, digest = read_tunings(path), gaussians_digest(model)
    own = [tuning for tuning in tunings if tuning.model == digest]
    wanted = grammar_digest(grammar) if own else None
    if found := next((tuning for tuning in own if tuning.grammar == wanted), None):
        return found
    if tunings and grammar.exists():
        last = (own or tunings)[-1]
        log.warning(
            "%s is not used, since it was tuned for %s. Run `robustam tune` again, or take its values with "
            "--lm-scale %g --word-penalty %g.",
            path,
            f"another grammar ({last.grammar_name}, as it was then)" if own else "another model",
            *last.scales,
        )
    return None


def check_place(path: Path) -> None:
    """Fail before the work if saving would fail, or destroy a file of another kind."""
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError("cannot be written. Name another file with -o, and give that to --tuning.", path)
    _earlier(path)


def _earlier(path: Path) -> list[Tuning]:
    return read_tunings(path) if path.is_file() else []


def save_tuning(path: Path, new: Tuning) -> None:
    others = [old for old in _earlier(path) if (old.model, old.grammar) != (new.model, new.grammar)]
    write_tunings(path, [*others, new])
