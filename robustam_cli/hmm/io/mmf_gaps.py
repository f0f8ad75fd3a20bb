"""Gaps in `<MIXTURE>` numbers.

HTK leaves a component of zero weight out of an MMF, but keeps its place: accumulators have room for it, and
item lists count it. An `HmmSet` has no such component, so one that was read with gaps remembers them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.hmm.hmmset import HmmSet


class Numbering(NamedTuple):
    sizes: Array  # [mixtures]: <NUMMIXES>
    numbers: Array  # [components]: <MIXTURE>, counted from 1


@dataclass(frozen=True, eq=False)
class GappedHmmSet(HmmSet):
    # `dataclasses.replace` resets this, so a model derived from this one has no gaps.
    numbering: Numbering | None = field(default=None, init=False)


def with_gaps(model: HmmSet, mixtures: Sequence[tuple[int, Sequence[int]] | None]) -> HmmSet:
    """`mixtures` holds the size and the components' numbers of each mixture that has gaps."""
    if not any(mixtures):
        return model
    numbering = numbering_of(model)
    for index, gapped in enumerate(mixtures):
        if gapped:
            start, end = model.mixture_offsets[index : index + 2]
            numbering.sizes[index], numbering.numbers[start:end] = gapped
    result = GappedHmmSet(**{part.name: getattr(model, part.name) for part in fields(model) if part.init})
    object.__setattr__(result, "numbering", numbering)
    return result


def numbering_of(model: HmmSet) -> Numbering:
    """How HTK numbers the model's components."""
    if isinstance(model, GappedHmmSet) and model.numbering:
        return model.numbering
    numbers = np.arange(len(model.weights)) - model.mixture_offsets[model.component_mixtures] + 1
    return Numbering(np.diff(model.mixture_offsets), numbers)
