"""Python values on their way to a job or back. They are checked pickles, which no finished run leaves behind."""

import copyreg
import dataclasses
import hashlib
import os
import pickle
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.base.output import replacing

DIGEST_SIZE = 32


class Damaged(InputError):
    """A parcel is not as it was written."""


class Stored(NamedTuple):
    """An argument that has a parcel of its own, because many calls share it."""

    path: Path


class Unkeyed(list[Any]):
    """Values that a job needs, but that do not tell one piece of work from another."""


class _Digesting:
    """A file that hashes what is written, and passes it on if there is a real one."""

    def __init__(self, file: BinaryIO | None = None) -> None:
        self.file, self.hash = file, hashlib.sha256()

    def write(self, content: bytes) -> None:
        self.hash.update(content)
        if self.file:
            self.file.write(content)


class _Pickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        """What a dataclass has cached is left out: it is large, and depends on what was asked of it."""
        if self.fast and type(value) is Unkeyed:
            return Unkeyed, ()
        if "__dataclass_fields__" not in vars(type(value)) or not hasattr(value, "__dict__"):
            return NotImplemented
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        if self.fast:  # Each process has its own order for a set.
            fields = {name: sorted(v) if isinstance(v, set | frozenset) else v for name, v in fields.items()}
        return copyreg.__newobj__, (type(value),), fields  # type: ignore[attr-defined]


def key_of(*values: object) -> str:
    """A name for these values, which another process would give them too."""
    sink = _Digesting()
    pickler = _Pickler(sink, protocol=5)
    pickler.fast = True  # Otherwise the bytes depend on which equal objects are the same object.
    pickler.dump(values)
    return sink.hash.hexdigest()[:24]


def stamps(paths: Iterable[str | Path]) -> list[tuple[int, int] | None]:
    """What changes when any of these files does."""

    def stamp(path: str | Path) -> tuple[int, int] | None:
        try:
            status = os.stat(path)  # noqa: PTH116
        except (OSError, ValueError):
            return None
        return status.st_size, status.st_mtime_ns

    return [stamp(path) for path in dict.fromkeys(paths)]


def save(path: Path, value: object) -> None:
    with replacing(path) as file:
        sink = _Digesting(file)
        _Pickler(sink, protocol=5).dump(value)
        file.write(sink.hash.digest())


def load(path: Path, patience: float = 0.0) -> Any:
    """A damaged parcel is removed, so that it will be made again."""
    deadline = time.monotonic() + patience
    while not path.exists() and time.monotonic() < deadline:
        time.sleep(0.2)
        with suppress(OSError):
            os.listdir(path.parent)  # noqa: PTH208 (it refreshes NFS's cache)
    if not path.exists():
        raise Damaged("is missing. Check that all nodes share its folder, and run again.", path)
    with path.open("rb") as file:
        digest, left = hashlib.sha256(), path.stat().st_size - DIGEST_SIZE
        while left > 0 and (block := file.read(min(left, 1 << 20))):
            digest.update(block)
            left -= len(block)
        if file.read() == digest.digest():
            file.seek(0)
            return pickle.load(file)
    path.unlink(missing_ok=True)
    raise Damaged("is damaged: its checksum is wrong. Check the disk, and run again.", path)
