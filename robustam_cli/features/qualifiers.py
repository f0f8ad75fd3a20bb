"""From one kind to another of the same base: adding differences, removing means, and dropping columns."""

import logging

from robustam_cli.base.errors import InputError
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.settings import Differences, kind_fault
from robustam_cli.kernels import core

log = logging.getLogger(__name__)


def difference_weights(window: int, simple: bool) -> list[float]:
    """The weight of c[t + θ] − c[t − θ] in d[t], for θ from 1 to `window`."""
    if simple:
        return [0.0] * (window - 1) + [1 / (2 * window)]
    thetas = range(1, window + 1)
    return [theta / (2 * sum(t * t for t in thetas)) for theta in thetas]


def converter(
    source: ParameterKind, dims: int, target: ParameterKind, differences: Differences, path: str | None = None
) -> core.Qualifiers | None:
    """None if nothing changes. A block holds the base coefficients, then C0, then energy. Stored differences stay."""
    if source == target:
        return None
    _check(source, target, path)
    energies = [qualifier for qualifier in "0E" if source.has(qualifier)]
    width, odd = divmod(dims + source.has("N"), source.orders)
    base = width - len(energies)
    if odd or base < 1:
        raise InputError(f"is marked {source}, which cannot have {dims} values a frame. Make it again.", path)
    kept = [*range(base), *(base + i for i, qualifier in enumerate(energies) if target.has(qualifier))]
    # Under _N the first block lacks its last column.
    starts = [0, *(order * width - source.has("N") for order in range(1, min(source.orders, target.orders)))]
    return core.Qualifiers(
        [[start + column for column in kept] for start in starts],
        [
            difference_weights(w, differences.simple)
            for w in differences.windows[len(starts) - 1 : target.orders - 1]
        ],
        base + target.has("0") if target.has("Z") and not source.has("Z") else 0,
        len(kept) - target.has("N"),
    )


def _check(source: ParameterKind, target: ParameterKind, path: str | None) -> None:
    lacks_energy = any(target.has(q) and not source.has(q) for q in "0E")
    suppressed = source.has("N") and not target.has("N") and (target.has("E") or target.has("0"))
    if source.base != target.base or lacks_energy or suppressed or kind_fault(source) or kind_fault(target):
        raise InputError(
            f"holds {source}, which cannot be converted to {target}. Make the features again with that "
            "TARGETKIND, or use the model and configuration that go with these.",
            path,
        )
    if source.has("Z") and not target.has("Z"):
        log.warning("%s: holds %s, and is read as %s, but its mean cannot be put back.", path, source, target)
