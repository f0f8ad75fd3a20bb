"""Steps that widen each frame with its neighbours, and that map it linearly to fewer dimensions."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.utterance import Features
from robustam_cli.features.kind import USER, ParameterKind


class Projected(Features):
    """Frames to which the front end has applied the projection already."""


@dataclass(frozen=True)
class Splice:
    """Joins `context` frames on each side to each frame, earliest first. The end frames are repeated."""

    context: int

    def apply(self, features: Features, speaker: str, name: str) -> Features:
        count, dims = features.frames.shape
        times = np.arange(count)[:, None] + np.arange(-self.context, self.context + 1)
        frames = features.frames[times.clip(0, count - 1)].reshape(count, times.shape[1] * dims)
        return Features(frames, USER, features.period)


@dataclass(frozen=True, eq=False)
class Projection:
    """HTK's input transform: y = Ax, for features x of the kind `source`.

    With `on_statics`, which is HTK's <PREQUAL>, A maps the static values, and the differences are of the result.
    """

    matrix: Array  # [outputs, inputs] float32
    source: ParameterKind
    on_statics: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "matrix", np.ascontiguousarray(self.matrix, np.float32))

    def __eq__(self, other: object) -> bool:
        """Within the rounding of an MMF that HTK has written as text."""
        return self is other or (
            isinstance(other, Projection)
            and (self.source, self.on_statics) == (other.source, other.on_statics)
            and self.matrix.shape == other.matrix.shape
            and np.allclose(self.matrix, other.matrix, rtol=2e-6, atol=0)
        )

    def __hash__(self) -> int:
        return hash((self.source, self.matrix.shape))

    @property
    def kind(self) -> ParameterKind:
        """Of the result, whose columns are no longer cepstra or energies."""
        return ParameterKind("USER", self.source.qualifiers & set("DATZ" if self.on_statics else "Z"))

    @cached_property
    def whole(self) -> Array:
        """The matrix for a whole vector. Differences are linear, so they may as well be taken first."""
        return np.kron(np.eye(self.source.orders if self.on_statics else 1, dtype=np.float32), self.matrix)

    def then(self, matrix: Array) -> "Projection":
        """This, followed by another linear map."""
        return replace(self, matrix=matrix @ self.whole.astype(np.float64), on_statics=False)

    def apply(self, features: Features, speaker: str, name: str) -> Features:
        if isinstance(features, Projected):
            return Features(features.frames, self.kind, features.period, features.analysed)
        frames, orders = features.frames, self.source.orders
        width, energies = self.matrix.shape[1], len(self.source.qualifiers & set("E0"))
        if self.on_statics and energies and frames.shape[1] == (width + energies) * orders:
            frames = frames[:, np.arange(frames.shape[1]) % (width + energies) < width]  # as HTK does
        if frames.shape[1] != self.whole.shape[1]:
            raise InputError(
                f"gives {frames.shape[1]} values a frame as {features.kind}, but the model's input transform "
                f"takes {self.whole.shape[1]}. Make the features with the model's configuration.",
                name,
            )
        return Features(frames @ self.whole.T, self.kind, features.period, features.analysed)
