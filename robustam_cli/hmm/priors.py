"""Conjugate priors that stay with a model for later MAP estimates, and their file: JSON, a state a line."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from robustam_cli.base.errors import InputError
from robustam_cli.base.versioned import format_versioned, read_versioned, with_table
from robustam_cli.hmm.moments import Gaussian


@dataclass(frozen=True, eq=False)
class Priors:
    """A state shrinks towards its parent in the tree, and a Gaussian towards its state. Weights are in frames."""

    parents: Mapping[str, Gaussian]  # by the macro name of the state
    state_weight: float
    gaussian_weight: float = 10.0
    count_weight: float = 1.0  # of the Dirichlet priors, on each mixture weight and each transition
    own_weights: Mapping[str, float] = field(default_factory=dict)  # by state, in place of `state_weight`


FORMAT, VERSION = "robustam priors", 2  # Priors with no `own_weights` are written as version 1.
WEIGHTS = ("state_weight", "gaussian_weight", "count_weight")
LARGEST = 1e36  # the square of the largest feature


def read_priors(path: Path, dims: int) -> Priors:
    cure = "Restore it, or delete it to train by maximum likelihood."
    content = read_versioned(path, FORMAT, VERSION)
    try:
        weights = [float(content[name]) for name in WEIGHTS]
        own = {name: float(weight) for name, weight in content.get("own_weights", {}).items()}
        table = np.array(list(content["parents"].values()), float).reshape(len(content["parents"]), 2, dims)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"is not a priors file of this model. {cure}", path) from None
    in_range = (abs(table) < LARGEST).all() and (table[:, 1] > 0).all()
    if not (in_range and all(0 <= weight < LARGEST for weight in (*weights, *own.values()))):
        raise InputError(f"has a mean, a variance or a weight that is out of range. {cure}", path)
    parents = {name: Gaussian(*row) for name, row in zip(content["parents"], table, strict=True)}
    return Priors(parents, weights[0], weights[1], weights[2], own)


def format_priors(priors: Priors) -> str:
    names, version = ((*WEIGHTS, "own_weights"), VERSION) if priors.own_weights else (WEIGHTS, 1)
    head = format_versioned(FORMAT, version, **{name: getattr(priors, name) for name in names})
    return with_table(head, "parents", {name: np.array(row).tolist() for name, row in priors.parents.items()})
