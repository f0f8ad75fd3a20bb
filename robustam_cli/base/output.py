"""Outputs are written beside their target, synced, and renamed into place, so none is ever half-written."""

import os
import re
import stat
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from robustam_cli.base.drafts import Batch, discard, draft_of, unwritable
from robustam_cli.base.errors import InputError
from robustam_cli.base.lock import exclusive as exclusive
from robustam_cli.base.lock import in_turn, made_if_used
from robustam_cli.base.protection import check_unprotected

BATCH = 4096  # files
MOST_LINKS = 40
OWN_DESCRIPTOR = re.compile(r"/(?:dev|proc/([0-9]+)(?:/task/[0-9]+)?)/fd/([0-9]+)")

_batch: ContextVar[Batch | None] = ContextVar("batch", default=None)


@contextmanager
def replacing(path: str | Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` if the block ends well. Folders are made as needed.

    A link stays, and its target is replaced. A device, a pipe or one of our own descriptors is written to.
    """
    try:
        target, old = destination(path)
        if isinstance(target, int) or (old and not stat.S_ISREG(old.st_mode)):
            sys.stdout.flush()  # It may be the same stream.
            with open(os.dup(target) if isinstance(target, int) else target, "wb") as file:
                yield file
            return
        if old:
            check_unprotected(target, old)
        draft, batch = draft_of(target), _batch.get()
        try:
            with _create(draft) as file:
                if old:
                    with suppress(OSError):  # Not every file system has permissions.
                        os.fchmod(file.fileno(), stat.S_IMODE(old.st_mode) | stat.S_IRUSR)
                yield file
        except BaseException:
            discard(draft)
            raise
        (batch or Batch(1)).add(draft, target, os.fspath(path))
    except OSError as error:
        raise unwritable(path, error) from error


@contextmanager
def drafting(targets: Sequence[str]) -> Iterator[tuple[list[str], list[bool]]]:
    """For a caller that writes drafts of plain files itself: their names, and marks to set on those that are whole."""
    drafts, whole = list(map(draft_of, targets)), [False] * len(targets)
    with batched():
        batch = _batch.get()
        assert batch
        try:
            yield drafts, whole
        finally:
            for draft, target, keep in zip(drafts, targets, whole, strict=True):
                batch.add(draft, target, target) if keep else discard(draft)


def destination(path: str | Path) -> tuple[str | int, os.stat_result | None]:
    """The file at the end of any links, or the descriptor that /dev/stdout and its like mean; and what is there."""
    target = os.fspath(path)
    for _ in range(MOST_LINKS):
        try:
            old = os.lstat(target)
        except FileNotFoundError:
            return target, None
        except ValueError:
            raise InputError("is not a file name. Choose another output.", repr(target)) from None
        if stat.S_ISLNK(old.st_mode) or target.startswith("/dev/fd/"):
            folder, name = os.path.split(target)
            own = OWN_DESCRIPTOR.fullmatch(os.path.join(os.path.realpath(folder), name))
            if own and own[1] in (None, str(os.getpid())):
                return int(own[2]), os.fstat(int(own[2]))
        if not stat.S_ISLNK(old.st_mode):
            _check_replaceable(path, old.st_mode)
            return target, old
        target = os.path.join(os.path.dirname(target), os.readlink(target))
    raise InputError("cannot be written: its links go round in a circle. Choose another output.", path)


def is_stream(path: str | Path) -> bool:
    """Whether what is written there goes straight to a device, a pipe or a descriptor."""
    try:
        target, old = destination(path)
    except (InputError, OSError):
        return False
    return isinstance(target, int) or bool(old and not stat.S_ISREG(old.st_mode))


def _check_replaceable(path: str | Path, mode: int) -> None:
    if stat.S_ISDIR(mode):
        raise InputError("cannot be written: it is a folder. Name a file.", path)
    if stat.S_ISBLK(mode) or stat.S_ISSOCK(mode):
        kind = "disk" if stat.S_ISBLK(mode) else "socket"
        raise InputError(f"cannot be written: it is a {kind}. Name a file.", path)
    if not mode & 0o222 and not os.access(path, os.W_OK):
        raise InputError("is write-protected. Choose another output, or remove it.", path)


def _create(draft: str) -> BinaryIO:
    try:
        return open(draft, "wb")
    except FileNotFoundError:
        os.makedirs(os.path.dirname(draft) or ".", exist_ok=True)
        return open(draft, "wb")


def write_bytes(path: str | Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8. Bytes of an unknown encoding go out as they came in."""
    write_bytes(path, text.encode("utf-8", "surrogateescape"))


@contextmanager
def writing(path: str | Path, head: str = "") -> Iterator[Callable[[str], object]]:
    """For text that comes in pieces, which are encoded as by `write_text`."""
    with replacing(path) as file:
        file.write(head.encode())
        yield lambda text: file.write(text.encode("utf-8", "surrogateescape"))


def remove(path: str | Path) -> None:
    """Remove a file if it is there: now, or within `together`, when the new files appear."""
    with suppress(OSError):
        if stat.S_ISREG((old := os.lstat(path)).st_mode):
            check_unprotected(path, old)
    (batch := _batch.get() or Batch()).remove(os.fspath(path))
    if batch is not _batch.get():
        batch.publish()


@contextmanager
def together(folder: Path | None = None) -> Iterator[None]:
    """What the block writes and removes takes effect at its end, and only if it ends well.

    Two processes that name the same `folder` take turns, so it never ends with some files of each.
    """
    if (outer := _batch.get()) and outer.limit is None:
        yield
        return
    with ExitStack() as stack:
        try:
            if folder:
                stack.enter_context(made_if_used(folder))
        except OSError as error:
            raise unwritable(folder or "", error) from error
        with _collecting(Batch()):
            yield
            if folder:
                stack.enter_context(in_turn(folder))


@contextmanager
def batched() -> Iterator[None]:
    """For many small files, which then share their syncs. Each appears by the end of the block, even on an error."""
    if _batch.get():
        yield
        return
    with _collecting(batch := Batch(BATCH)):
        try:
            yield
        except Exception:
            batch.publish()
            raise


@contextmanager
def _collecting(batch: Batch) -> Iterator[None]:
    token = _batch.set(batch)
    try:
        yield
        batch.publish()
    finally:
        _batch.reset(token)
        batch.abandon()


def write_folder(folder: Path, files: Mapping[str, bytes | str | None]) -> None:
    """Write these files in their order, and remove those given as None. None is replaced until all are written."""
    with together(folder):
        for name, content in files.items():
            if content is None:
                remove(folder / name)
            elif isinstance(content, bytes):
                write_bytes(folder / name, content)
            else:
                write_text(folder / name, content)
