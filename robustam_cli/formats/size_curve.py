"""The `sizing` file of a model directory: JSON, with the gain of each split of its trees."""

from pathlib import Path

from robustam_cli.errors import InputError
from robustam_cli.formats.versioned import format_versioned, read_versioned
from robustam_cli.model.size_curve import SizeCurve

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
