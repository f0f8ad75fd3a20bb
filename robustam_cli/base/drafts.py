"""Drafts: hidden files that take the place of an output once they are whole and on the disk."""

import errno
import functools
import itertools
import os
import re
import threading
import zlib
from collections.abc import Collection, Iterable
from contextlib import suppress

from robustam_cli.base.errors import InputError
from robustam_cli.base.signals import temporary, uninterrupted

DRAFT = re.compile(r"\..*\.([0-9a-f]{8}-[0-9]+)-[0-9]+\.tmp", re.DOTALL)
MANY = 32  # drafts, for which one sync of their file system is cheaper than a sync of each
FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_numbers = itertools.count()


def this_process() -> str:
    """A name that no other running process has, on any node."""
    return f"{_this_machine()}-{os.getpid()}"


@functools.cache
def _this_machine() -> str:
    name = os.uname().nodename
    with suppress(OSError):
        name += os.readlink("/proc/self/ns/pid")  # Containers may share a name, but not their processes.
    return f"{zlib.crc32(os.fsencode(name)):08x}"


def has_ended(process: str) -> bool:
    """Whether this is surely so, which can be told only on the process's own machine."""
    machine, _, pid = process.partition("-")
    try:
        if machine == _this_machine():
            os.kill(int(pid), 0)
    except (OSError, ValueError, OverflowError) as error:
        return not isinstance(error, PermissionError)
    return False


def draft_of(target: str) -> str:
    """A new name beside `target`. Whatever is written there is removed when the program ends."""
    folder, name = os.path.split(target)
    short = os.fsencode(name)[:160].decode(errors="ignore")
    temporary.add(draft := os.path.join(folder, f".{short}.{this_process()}-{next(_numbers)}.tmp"))
    return draft


def discard(draft: str) -> None:
    with suppress(OSError):
        os.unlink(draft)
    temporary.discard(draft)


def sweep(folder: str, killed: str = "") -> None:
    """Remove the drafts of processes that were killed outright: `killed`, and any of this machine."""
    with suppress(OSError):
        for name in os.listdir(folder or "."):
            if (
                name[0] == "."
                and (draft := DRAFT.fullmatch(name))
                and (draft[1] == killed or has_ended(draft[1]))
            ):
                discard(os.path.join(folder, name))


def unwritable(path: str | os.PathLike[str], error: OSError) -> InputError:
    if error.errno in (errno.ENOTDIR, errno.EEXIST):
        return InputError("cannot be written: one of its folders is a file. Choose another output.", path)
    cure = "Make room, and run again." if error.errno in FULL else "Choose another output."
    return InputError(f"cannot be written: {error.strerror}. {cure}", path)


class Batch:
    """Drafts that are synced at one time, and then renamed in their order. Threads may share one."""

    def __init__(self, limit: int | None = None) -> None:
        self.limit = limit  # With so many drafts it publishes unasked.
        self._moves: list[tuple[str, str]] = []
        self._removals: list[str] = []
        self._swept: set[str] = set()
        self._lock = threading.Lock()

    def add(self, draft: str, target: str, link: str = "") -> None:
        """`link` leads to `target`, and so must not be removed."""
        with self._lock:
            if link != target and link in self._removals:
                self._removals.remove(link)
            self._moves.append((draft, target))
            full = len(self._moves) == self.limit
        if full:
            self.publish()

    def remove(self, path: str) -> None:
        """The file goes just before the drafts appear."""
        with self._lock:
            self._removals.append(path)

    def publish(self) -> None:
        moves, removals = self._take()
        folders = {os.path.dirname(target) for _, target in moves}
        target = moves[0][1] if moves else ""
        try:
            if len(moves) < MANY or not _sync_file_systems(folders):
                for draft, target in moves:  # noqa: B007 (the error names it)
                    _sync(draft)
            with uninterrupted():
                for target in removals:
                    with suppress(FileNotFoundError):
                        os.unlink(target)
                for draft, target in moves:
                    os.replace(draft, target)
                    temporary.discard(draft)
        except BaseException as error:
            self._discard(moves)
            if isinstance(error, OSError):
                raise unwritable(target, error) from error
            raise
        with suppress(OSError):  # A folder may be writable and not readable.
            if len(folders) < MANY or not _sync_file_systems(folders):
                for folder in folders:
                    _sync(folder or ".")
        for folder in folders - self._swept if len(moves) >= MANY * len(folders) else ():
            self._swept.add(folder)
            sweep(folder)

    def abandon(self) -> None:
        self._discard(self._take()[0])

    def _take(self) -> tuple[list[tuple[str, str]], list[str]]:
        with self._lock:
            taken, self._moves, self._removals = (self._moves, self._removals), [], []
        return taken

    @staticmethod
    def _discard(moves: Iterable[tuple[str, str]]) -> None:
        for draft, _ in moves:
            discard(draft)


def _sync(path: str) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):  # Some file systems have no sync.
            raise
    finally:
        os.close(descriptor)


def _sync_file_systems(folders: Collection[str]) -> bool:
    """False if that cannot be done, or shows a fault that may be another file's."""
    try:
        import ctypes

        syncfs = ctypes.CDLL(None).syncfs
        for folder in {os.stat(folder or ".").st_dev: folder or "." for folder in folders}.values():
            descriptor = os.open(folder, os.O_RDONLY)
            failed = syncfs(descriptor)
            os.close(descriptor)
            if failed:
                return False
    except (ImportError, AttributeError, OSError):  # Only Linux has it.
        return False
    return True
