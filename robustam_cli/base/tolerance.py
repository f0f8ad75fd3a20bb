"""Faults in a file that HTK passes over. Our own commands refuse them; its front ends warn and go on."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from robustam_cli.base.errors import InputError

log = logging.getLogger(__name__)

_told: ContextVar[set[str] | None] = ContextVar("told", default=None)


@contextmanager
def tolerating() -> Iterator[None]:
    token = _told.set(set())
    try:
        yield
    finally:
        _told.reset(token)


def tolerate(fault: InputError, outcome: str) -> None:
    """Raise `fault`, unless inside `tolerating`. There, the first fault with each outcome gets a warning."""
    if (told := _told.get()) is None:
        raise fault from None
    if outcome not in told:
        told.add(outcome)
        log.warning("%s As in HTK, %s.", fault, outcome)
