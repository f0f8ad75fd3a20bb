"""Names of context-dependent models: left-phone+right."""

from typing import NamedTuple


class Context(NamedTuple):
    left: str | None
    phone: str
    right: str | None

    @classmethod
    def parse(cls, name: str) -> "Context":
        left, _, rest = name.partition("-")
        if not (left and rest):
            left, rest = "", name
        phone, _, right = rest.rpartition("+")
        if not (phone and right):
            phone, right = rest, ""
        return cls(left or None, phone, right or None)

    def __str__(self) -> str:
        return (f"{self.left}-" if self.left else "") + self.phone + (f"+{self.right}" if self.right else "")
