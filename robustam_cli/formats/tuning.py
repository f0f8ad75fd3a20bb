"""The file `tuning`: an entry for each pair of a model and a grammar that `tune` has seen."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from robustam_cli.errors import InputError
from robustam_cli.formats.output import write_text
from robustam_cli.formats.versioned import format_versioned, read_versioned, with_table
from robustam_cli.model.lattice import Scales
from robustam_cli.model.tuning import Calibration, Tuning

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
