"""Which labels count as the same, and which do not count."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from robustam_cli.formats.names import recase
from robustam_cli.model.context import Context


class Equivalence(NamedTuple):
    representatives: Mapping[str, str]
    null: str  # the labels that this represents are dropped
    strip: bool = False
    upper: bool = False

    def words(self, names: Iterable[str]) -> list[str]:
        if self.strip:
            names = (Context.parse(name).phone for name in names)
        kept = (word for name in names if (word := self.representatives.get(name, name)) != self.null)
        return [recase(word, upper=True) if self.upper else word for word in kept]
