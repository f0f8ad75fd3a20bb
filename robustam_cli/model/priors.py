"""Conjugate priors that stay with a model, so that later passes go on making MAP estimates."""

from collections.abc import Mapping
from dataclasses import dataclass

from robustam_cli.model.moments import Gaussian


@dataclass(frozen=True, eq=False)
class Priors:
    """A state shrinks towards its parent in the tree, and a Gaussian towards its state. Weights are in frames."""

    parents: Mapping[str, Gaussian]  # by the macro name of the state
    state_weight: float
    gaussian_weight: float = 10.0
    count_weight: float = 1.0  # of the Dirichlet priors, on each mixture weight and each transition
