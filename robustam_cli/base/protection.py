"""The files that the running command reads, which nothing that it writes may replace.

`workflows/guard.py` names those that it can before any work. Readers add the rest, and `output.py` asks before it
replaces a file.
"""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from robustam_cli.base.errors import InputError

AnyPath = str | Path
Identity = tuple[int, int]


class Files:
    """A set of files, each found under any of its names. A hard link in another folder counts as a copy, since
    replacing that leaves the file alone."""

    def __init__(self, paths: Iterable[AnyPath] = ()) -> None:
        self._paths: dict[Identity, AnyPath] = {}
        for path in paths:
            with suppress(OSError, ValueError):
                self.add(path, os.stat(path))

    def __bool__(self) -> bool:
        return bool(self._paths)

    def add(self, path: AnyPath, status: os.stat_result) -> None:
        self._paths.setdefault((status.st_dev, status.st_ino), path)

    def find(self, path: AnyPath, status: os.stat_result | None = None) -> AnyPath | None:
        """The name under which this file was added."""
        with suppress(OSError, ValueError):
            status = status or os.stat(path)
            own = self._paths.get((status.st_dev, status.st_ino))
            if own is not None and os.path.samestat(os.stat(own), status):
                folders = (os.path.dirname(os.path.realpath(each)) for each in (own, path))
                return own if os.path.samefile(*folders) else None
        return None


class Protection:
    def __init__(self, inputs: Files, outputs: Files, updated: Files) -> None:
        self.inputs = inputs
        self.outputs = outputs  # which must not turn out to be inputs too
        self.updated = updated  # which the command is meant to read and write again
        self.read = Files()
        self.folders: set[str] = set()  # in which it may replace what it has read, such as its own stages


_current: ContextVar[Protection | None] = ContextVar("protection", default=None)


@contextmanager
def protecting(protection: Protection) -> Iterator[None]:
    token = _current.set(protection)
    try:
        yield
    finally:
        _current.reset(token)


def lost(output: AnyPath, input_path: AnyPath) -> InputError:
    alias = "" if os.fspath(output) == os.fspath(input_path) else f" ({input_path})"
    return InputError(f"is also an input{alias}, which would be lost. Choose another output.", output)


def note_read(path: AnyPath, descriptor: int) -> None:
    if protection := _current.get():
        status = os.fstat(descriptor)
        if protection.outputs and (output := protection.outputs.find(path, status)):
            raise lost(output, path)
        protection.read.add(path, status)


def allow_update(paths: Iterable[AnyPath]) -> None:
    """These inputs are meant to be written again, as HTK's tools do with a model."""
    if protection := _current.get():
        for path in paths:
            with suppress(OSError, ValueError):
                protection.updated.add(path, os.stat(path))


def own_folder(folder: AnyPath) -> None:
    if protection := _current.get():
        protection.folders.add(os.path.join(os.path.realpath(folder), ""))


def check_unprotected(path: AnyPath, status: os.stat_result) -> None:
    """Raise if the file there is not to be replaced."""
    protection = _current.get()
    if not protection or protection.updated.find(path, status):
        return
    if named := protection.inputs.find(path, status):
        raise lost(path, named)
    read = protection.read.find(path, status)
    if read and not os.path.join(os.path.realpath(os.path.dirname(path)), "").startswith(
        tuple(protection.folders)
    ):
        raise lost(path, read)
