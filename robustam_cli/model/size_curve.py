"""What a criterion made of each size of the trees, up to the one that was chosen and a little past it."""

from itertools import accumulate
from typing import Any, NamedTuple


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
