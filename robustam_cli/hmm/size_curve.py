"""What a criterion made of each size of the trees, and the `sizing` file that keeps it."""

from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.base.versioned import format_versioned, read_versioned


class SizeCurve(NamedTuple):
    """A split adds one leaf, and its gain is in nats beyond the criterion's cost."""

    criterion: str
    smallest: int  # the states before any split
    made: list[float]  # the gain of each split, in the order of their making
    forgone: list[float]  # and of those that would have come next

    @property
    def chosen(self) -> int:
        """The model has fewer states than this if the criterion then joined leaves."""
        return self.smallest + len(self.made)

    def points(self) -> list[tuple[int, float]]:
        """Each size, with its gain over the smallest."""
        return list(enumerate(accumulate([*self.made, *self.forgone], initial=0.0), self.smallest))

    def figures(self) -> dict[str, Any]:
        return {
            "criterion": self.criterion,
            "smallest": self.smallest,
            "chosen": self.chosen,
            "largest": self.chosen + len(self.forgone),
        }


FORMAT, VERSION = "robustam sizing", 1
LARGEST = 1e15


def read_size_curve(path: Path) -> SizeCurve:
    content = read_versioned(path, FORMAT, VERSION)
    try:
        made, forgone = ([float(gain) for gain in content[key]] for key in ("made", "forgone"))
        curve = SizeCurve(str(content["criterion"]), int(content["smallest"]), made, forgone)
        if not all(abs(number) < LARGEST for number in (curve.smallest, *made, *forgone)):
            raise ValueError
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError("is damaged. Restore it, or delete it: only `report` needs it.", path) from None
    return curve


def format_size_curve(curve: SizeCurve) -> str:
    made, forgone = ([round(gain, 1) for gain in gains] for gains in (curve.made, curve.forgone))
    return format_versioned(FORMAT, VERSION, **curve._replace(made=made, forgone=forgone)._asdict())
