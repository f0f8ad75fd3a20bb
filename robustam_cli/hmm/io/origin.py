"""Which model a tree, a transform or an adapted model was made for."""

import hashlib
from pathlib import Path

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.base.versioned import format_versioned, read_versioned
from robustam_cli.hmm.hmmset import HmmSet

FORMAT, VERSION = "robustam origin", 1


def canonical_order(model: HmmSet) -> Array:
    """The Gaussians sorted by their parameters, which no MMF's order or HMM list can change."""
    return np.argsort(_rows(model), kind="stable")


def gaussians_digest(model: HmmSet) -> str:
    """Twelve hex digits. Unlike the model's fingerprint, they outlast the triphones that a dictionary adds."""
    return hashlib.sha256(np.sort(_rows(model)).tobytes()).hexdigest()[:12]


def check_digest(found: object, wanted: str, path: Path, command: str) -> None:
    if found != wanted:
        raise InputError(
            f"was made for another model. Give that model to -H, or run `robustam {command}` with this one.",
            path,
        )


def read_origin(path: Path) -> str:
    """The digest of the model from which the one beside this file was derived."""
    return str(read_versioned(path, FORMAT, VERSION).get("model"))


def format_origin(digest: str) -> str:
    return format_versioned(FORMAT, VERSION, model=digest)


def _rows(model: HmmSet) -> Array:
    # Adding 0 turns -0 to 0.
    rows = (np.hstack([model.means, model.variances]) + np.float32(0)).astype(">f4")
    return rows.view(f"V{rows.shape[1] * rows.itemsize}").ravel()
