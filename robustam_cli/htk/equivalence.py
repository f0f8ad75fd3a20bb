"""Which labels count as the same, and which do not count."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from robustam_cli.base.names import recase
from robustam_cli.hmm.context import Context


def representatives(pairs: Sequence[tuple[str, str]]) -> dict[str, str]:
    """What each label becomes when pairs of (representative, label) apply in turn, from the last to the first."""
    final: dict[str, str] = {}
    for representative, label in pairs:
        final[label] = final.get(representative, representative)
    return final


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
