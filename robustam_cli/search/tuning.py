"""What `tune` finds for a model and a grammar, and the file `tuning`, with an entry for each pair."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.base.output import write_text
from robustam_cli.base.versioned import format_versioned, read_versioned, with_table
from robustam_cli.search.lattices.lattice import Scales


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


FORMAT, VERSION = "robustam tuning", 1
NAMES = ("model", "grammar", "grammar_name")


def read_tunings(path: Path) -> list[Tuning]:
    content = read_versioned(path, FORMAT, VERSION)
    try:
        return [_tuning(row) for row in content["entries"]]
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError("is damaged. Remove it, and run `robustam tune` again.", path) from None


def _tuning(row: dict[str, Any]) -> Tuning:
    scales = Scales(*(float(row[key]) for key in Scales._fields))
    calibration = Calibration(*(float(row[key]) for key in Calibration._fields))
    if not all(map(math.isfinite, scales + calibration)) or scales.lm_scale < 0:
        raise ValueError
    model, grammar, name = (str(row[key]) for key in NAMES)
    return Tuning(model, grammar, name, scales, calibration)


def write_tunings(path: Path, tunings: Iterable[Tuning]) -> None:
    rows = (
        {key: getattr(tuning, key) for key in NAMES} | tuning.scales._asdict() | tuning.calibration._asdict()
        for tuning in tunings
    )
    write_text(path, with_table(format_versioned(FORMAT, VERSION), "entries", rows))
