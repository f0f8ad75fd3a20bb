"""A fault, and the list of them as people read it."""

from collections import Counter
from collections.abc import Collection, Sequence
from enum import IntEnum
from os import PathLike
from typing import Any, NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.utterance import Utterance

Place = tuple[str | PathLike[str] | None, int | None]  # a file and a line


class Severity(IntEnum):
    ERROR = 0  # stops training
    UNUSABLE = 1  # Its utterances are skipped, up to --max-skipped.
    WARNING = 2


class Fault(NamedTuple):
    severity: Severity
    kind: str
    place: Place
    message: str  # what is wrong, then the cure
    utterances: Collection[Utterance] = ()

    @classmethod
    def of(cls, error: InputError) -> "Fault":
        """For a file that cannot be read at all."""
        prefix = str(InputError("", error.path, error.line))
        return cls(Severity.ERROR, "bad_file", (error.path, error.line), str(error).removeprefix(prefix))

    def __str__(self) -> str:
        return str(InputError(self.message, *self.place))

    def figures(self) -> dict[str, Any]:
        path, line = self.place
        return {
            "severity": self.severity.name.lower(),
            "kind": self.kind,
            "file": path and str(path),
            "line": line,
            "message": self.message,
            "utterances": [utterance.name for utterance in self.utterances],
        }


HEADINGS = {
    Severity.ERROR: "Errors, which stop training:",
    Severity.UNUSABLE: "Utterances that cannot be used:",
    Severity.WARNING: "Warnings:",
}


def format_faults(faults: Sequence[Fault], most: int | None = None) -> list[str]:
    """The worst first, and at most `most` of each kind."""
    lines = []
    for severity, heading in HEADINGS.items():
        own = [fault for fault in faults if fault.severity == severity]
        lines += [heading] * bool(own)
        for kind, count in Counter(fault.kind for fault in own).items():
            lines += [f"  {fault}" for fault in own if fault.kind == kind][:most]
            if most is not None and count > most:
                lines.append(f"  ... and {count - most} more like these")
    return lines


def unusable(faults: Sequence[Fault]) -> set[Utterance]:
    return {u for fault in faults if fault.severity < Severity.WARNING for u in fault.utterances}


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
