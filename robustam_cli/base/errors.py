"""Faults that the user can mend, and the words that tell them how."""

from collections.abc import Iterable, Sequence
from os import PathLike


class InputError(Exception):
    """Bad data or a failed run. The message says what is wrong, then what to do about it."""

    def __init__(
        self, message: str, path: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        place = "" if path is None else f"{path}: " if line is None else f"{path}:{line}: "
        super().__init__(place + message)
        self.message = message
        self.path = path
        self.line = line

    def is_about(self, path: str) -> bool:
        """If not, the settings or the disk are at fault, and to skip that file would not help."""
        return self.path in (path, repr(path))


class UnusableUtterance(Exception):
    """One utterance cannot be used. A pass names it, gives this reason and goes on."""


def explain(error: InputError | OSError) -> str:
    """The system's own errors begin with a number, which helps nobody."""
    if isinstance(error, InputError) or not error.strerror:
        return str(error)
    return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."


def nearest(word: str, choices: Iterable[str]) -> str:
    """' Did you mean X?' for the choice most like `word`, or nothing if none is close."""
    import difflib

    by_case = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(word.casefold(), by_case, n=1)
    return f" Did you mean {by_case[close[0]]}?" if close else ""


def listing(names: Sequence[str], most: int = 8) -> str:
    """The first few of `names`, and a count of the rest."""
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"
