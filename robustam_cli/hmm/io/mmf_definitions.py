"""What MMFs define, as the parser collects it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.features.kind import ParameterKind
from robustam_cli.hmm.io.input_transform import StoredTransform
from robustam_cli.hmm.io.mmf_tokens import Place


class Vector(NamedTuple):
    start: int  # in `Definitions.pool`
    size: int


class Gaussian(NamedTuple):
    mean: Vector
    variance: Vector


# Components in a row: how many, their stride in the pool, where the first one's weight, mean and variance
# start, and the number of its ~m macro or -1.
Run = tuple[int, int, int, int, int, int]
# For a mixture that leaves components out: its full size, and the numbers of those that it has.
Gaps = tuple[int, list[int]] | None


class State(NamedTuple):
    mixtures: list[list[Run]]  # for each stream
    gaps: list[Gaps]  # likewise
    weights: Vector | None
    place: Place


class Hmm(NamedTuple):
    states: tuple[int, ...]
    transitions: int


@dataclass
class Definitions:
    """All that some MMFs define. The floats of Gaussians lie in one pool, so sharing is an equal start."""

    is_prototype: bool = False  # Its variances will be replaced, so they may be 0.
    kind: ParameterKind | None = None
    stream_widths: tuple[int, ...] | None = None
    identifier: str | None = None
    input_transform: StoredTransform | None = None
    semi_tied: Array | None = None  # the matrix of <PARENTXFORM>, which follows any input transform
    folders: Sequence[Path] = ()  # where that is sought, after the MMF's own
    pool: bytearray = field(default_factory=lambda: bytearray(np.float32(1).tobytes()))  # a lone weight
    gaussians: list[Gaussian] = field(default_factory=list)  # those that are macros
    zero_floors: set[Vector] = field(default_factory=set)  # which no Gaussian may use as its variance
    states: list[State] = field(default_factory=list)
    transitions: list[Array] = field(default_factory=list)
    # By letter and name: an `Hmm`, a `Vector` (u, v, w), a `StoredTransform` (j), or an index into a list (m, s, t).
    macros: dict[str, dict[str, Any]] = field(default_factory=lambda: {letter: {} for letter in "hstmuvwj"})
    origins: dict[tuple[str, str], Path] = field(default_factory=dict)  # the file of each macro, in order

    def store(self, values: bytes) -> int:
        """Add floats to the pool, and return where they start."""
        self.pool += values
        return (len(self.pool) - len(values)) // 4
