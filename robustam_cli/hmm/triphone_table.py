"""The HMM of every triphone, for a phone set with too many to list."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from robustam_cli.hmm.context import Context


@dataclass(frozen=True, eq=False)
class TriphoneTable(Mapping[str, int]):
    """Stands for `HmmSet.logical`. It knows any triphone of its phones, but iterates over the `listed` names only.

    For each phone, `lefts` and `rights` give each context the first of those that its trees cannot tell from it.
    The triphones of those firsts are listed.
    """

    listed: Mapping[str, int]
    lefts: Mapping[str, Mapping[str, str]]
    rights: Mapping[str, Mapping[str, str]]

    def __getitem__(self, name: str) -> int:
        if name in self.listed:
            return self.listed[name]
        left, phone, right = Context.parse(name)
        try:
            return self.listed[f"{self.lefts[phone][left or '']}-{phone}+{self.rights[phone][right or '']}"]
        except KeyError:
            raise KeyError(name) from None

    def alike(self, left: str | None, phone: str, right: str | None) -> tuple[str | None, str | None]:
        """The first contexts that give the same HMM."""
        lefts, rights = self.lefts.get(phone, {}), self.rights.get(phone, {})
        return lefts.get(left or "", left), rights.get(right or "", right)

    def __iter__(self) -> Iterator[str]:
        return iter(self.listed)

    def __len__(self) -> int:
        return len(self.listed)


def with_name(logical: Mapping[str, int], name: str, hmm: int) -> Mapping[str, int]:
    listed = {**logical, name: hmm}
    return replace(logical, listed=listed) if isinstance(logical, TriphoneTable) else listed
