"""What edits of labels and of pronunciations share: runs of names, and their contexts."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from robustam_cli.hmm.context import Context


class ContextRule(NamedTuple):
    left: bool
    right: bool
    before: str | None = None  # the left context of the first name
    after: str | None = None  # the right context of the last
    boundaries: Collection[str] = ()  # take no context, and give none
    skipped: Collection[str] = ()  # context reaches across them


def with_contexts(names: Sequence[str], rule: ContextRule) -> list[str]:
    lefts = _neighbours(names, rule.before, rule) if rule.left else [None] * len(names)
    rights = _neighbours(names[::-1], rule.after, rule)[::-1] if rule.right else [None] * len(names)
    return [
        name if name in rule.boundaries else str(Context(left, name, right))
        for left, name, right in zip(lefts, names, rights, strict=True)
    ]


def _neighbours(names: Sequence[str], first: str | None, rule: ContextRule) -> list[str | None]:
    """The context that each name gets from those before it."""
    contexts: list[str | None] = []
    last = None
    for name in names:
        contexts.append(last if contexts else first)
        if name not in rule.skipped:
            last = None if name in rule.boundaries else name
    return contexts


def runs(names: Sequence[str], run: Sequence[str]) -> Iterator[tuple[int, int, bool]]:
    """Cut `names` from the left into copies of `run` and single names: first, last, and whether it is a copy."""
    wanted, first = tuple(run), 0
    while first < len(names):
        found = tuple(names[first : first + len(wanted)]) == wanted
        last = first + len(wanted) - 1 if found else first
        yield first, last, found
        first = last + 1
