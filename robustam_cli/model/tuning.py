"""What `tune` finds for a model and a grammar."""

from typing import NamedTuple

from robustam_cli.model.lattice import Scales


class Calibration(NamedTuple):
    """A word is right with the log odds `slope` × those of its posterior + `offset`."""

    slope: float = 0.6
    offset: float = -0.25


class Tuning(NamedTuple):
    model: str  # digests
    grammar: str
    grammar_name: str  # for messages
    scales: Scales
    calibration: Calibration
