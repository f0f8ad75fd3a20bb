"""Names of context-dependent models: left-phone+right."""

from collections.abc import Callable, Container, Iterable, Sequence
from typing import NamedTuple

from robustam_cli.model.lexicon import SHORT_PAUSE, SILENCE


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


def is_pause(phone: str) -> bool:
    """Silence and the short pause take no context and give none."""
    return phone.lower() in (SILENCE, SHORT_PAUSE)


def spelling_among(pause: str, phones: Container[str]) -> str | None:
    """`sil` or `sp` as these phones spell it. Sphinx and Kaldi write SIL."""
    return next((spelt for spelt in (pause, pause.upper()) if spelt in phones), None)


def within_word(phones: Sequence[str], context_free: Callable[[str], bool] = is_pause) -> list[Context]:
    """Each phone with its neighbours. Context stops at the ends, and at a context-free phone."""
    givers = [None, *(None if context_free(phone) else phone for phone in phones), None]
    return [
        Context(left, phone, right) if own else Context(None, phone, None)
        for phone, left, own, right in zip(phones, givers, givers[1:], givers[2:], strict=False)
    ]


def has_context(name: str) -> bool:
    return Context.parse(name).phone != name


def triphone_names(sequences: Iterable[Sequence[str]]) -> list[str]:
    """The word-internal models that these phone sequences need. Names that have a context stay as they are."""
    names: set[str] = set()
    for phones in sequences:
        names.update(phones if any(map(has_context, phones)) else map(str, within_word(phones)))
    return sorted(names)
