"""The public Python API: these names, and nothing else. Every other module may change in any release."""

import logging

from robustam_cli.api._commands import read_features, run
from robustam_cli.api._model import Model
from robustam_cli.api._search import Aligner, Alignment, Interval, Recogniser, Recognition
from robustam_cli.api._training import Example, adapt, train
from robustam_cli.base.errors import InputError

__all__ = [
    "Aligner",
    "Alignment",
    "Example",
    "InputError",
    "Interval",
    "Model",
    "Recogniser",
    "Recognition",
    "adapt",
    "read_features",
    "run",
    "train",
]

# Warnings go to the program's own logging, if it has set that up, and otherwise nowhere.
logging.getLogger("robustam_cli").addHandler(logging.NullHandler())
