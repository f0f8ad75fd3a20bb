"""The `priors` file of a model directory: JSON, with one state a line."""

from pathlib import Path

import numpy as np

from robustam_cli.errors import InputError
from robustam_cli.formats.versioned import format_versioned, read_versioned, with_table
from robustam_cli.model.moments import Gaussian
from robustam_cli.model.priors import Priors

FORMAT, VERSION = "robustam priors", 1
WEIGHTS = ("state_weight", "gaussian_weight", "count_weight")
LARGEST = 1e36  # the square of the largest feature


def read_priors(path: Path, dims: int) -> Priors:
    cure = "Restore it, or delete it to train by maximum likelihood."
    content = read_versioned(path, FORMAT, VERSION)
    try:
        weights = [float(content[name]) for name in WEIGHTS]
        table = np.array(list(content["parents"].values()), float).reshape(len(content["parents"]), 2, dims)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"is not a priors file of this model. {cure}", path) from None
    in_range = (abs(table) < LARGEST).all() and (table[:, 1] > 0).all()
    if not (in_range and all(0 <= weight < LARGEST for weight in weights)):
        raise InputError(f"has a mean, a variance or a weight that is out of range. {cure}", path)
    return Priors(
        {name: Gaussian(*row) for name, row in zip(content["parents"], table, strict=True)}, *weights
    )


def format_priors(priors: Priors) -> str:
    head = format_versioned(FORMAT, VERSION, **{name: getattr(priors, name) for name in WEIGHTS})
    return with_table(head, "parents", {name: np.array(row).tolist() for name, row in priors.parents.items()})
