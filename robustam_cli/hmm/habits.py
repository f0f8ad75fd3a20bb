"""Where people put boundaries, beside where the aligner does, and the `boundaries` file that keeps it."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.base.versioned import format_versioned, read_versioned, with_table

FORMAT, VERSION = "robustam boundaries", 1
LARGEST = 1000.0  # ms


class Habits(NamedTuple):
    """The milliseconds by which a boundary moves: by the phone before it, and the one after. A pause is ""."""

    shifts: Mapping[str, Mapping[str, float]]

    def of(self, phones: Sequence[str]) -> list[float]:
        """For the boundary between each phone and the next."""
        return [self.shifts.get(left, {}).get(right, 0.0) for left, right in pairwise(phones)]


def format_habits(habits: Habits) -> str:
    return with_table(
        format_versioned(FORMAT, VERSION), "shifts", {k: dict(v) for k, v in habits.shifts.items()}
    )


def read_habits(path: Path) -> Habits:
    content = read_versioned(path, FORMAT, VERSION)
    try:
        shifts = {
            left: {right: float(ms) for right, ms in row.items()} for left, row in content["shifts"].items()
        }
        if not all(abs(ms) <= LARGEST for row in shifts.values() for ms in row.values()):
            raise ValueError
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError):
        raise InputError("is damaged. Delete it, or learn it again with --reference.", path) from None
    return Habits(shifts)
