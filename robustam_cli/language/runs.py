"""Very many short sequences of numbers, such as pronunciations, in two arrays."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, offsets_of
from robustam_cli.kernels import core


class Runs(NamedTuple):
    """Runs that lie end to end."""

    offsets: Array  # [runs + 1] int32
    values: Array  # int32

    @classmethod
    def of(cls, runs: Sequence[Sequence[int]]) -> "Runs":
        values = np.array([value for run in runs for value in run], np.int32)
        return cls(offsets_of([*map(len, runs)]), values)

    @classmethod
    def numbering(cls, runs: Iterable[Iterable[str]]) -> tuple["Runs", list[str]]:
        """Runs of names as runs of numbers, and each number's name."""
        numbers: dict[str, int] = {}
        return cls.of([[numbers.setdefault(name, len(numbers)) for name in run] for run in runs]), list(
            numbers
        )

    @classmethod
    def cut(cls, values: Array, starts: Array, lengths: Array) -> "Runs":
        return cls(offsets_of(lengths), core.cut_runs(values, starts, lengths))

    def then(self, other: "Runs") -> "Runs":
        offsets = np.concatenate((self.offsets, other.offsets[1:] + self.offsets[-1]))
        return Runs(offsets, np.concatenate((self.values, other.values)))

    def take(self, runs: Array) -> "Runs":
        return Runs.cut(self.values, self.offsets[runs], np.diff(self.offsets)[runs])

    def at(self, run: int) -> list[int]:
        return self.values[self.offsets[run] : self.offsets[run + 1]].tolist()

    def having(self, marked: Array) -> Array:
        """Whether each run has an element that this mask over `values` marks."""
        result = np.zeros(len(self.offsets) - 1, bool)
        result[np.searchsorted(self.offsets, np.flatnonzero(marked), "right") - 1] = True
        return result

    def renumbered(self, names: Sequence[str]) -> tuple["Runs", list[str]]:
        """Where the values index `names`: the same runs over only the distinct names that they use."""
        used = np.zeros(len(names), bool)
        used[self.values] = True
        numbers: dict[str, int] = {}
        new = np.zeros(len(names), np.int32)
        new[used] = [numbers.setdefault(names[old], len(numbers)) for old in np.flatnonzero(used).tolist()]
        return Runs(self.offsets, new[self.values]), list(numbers)
