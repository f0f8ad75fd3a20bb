"""Outputs are written beside their target and renamed into place, so none is ever half-written."""

import errno
import fcntl
import logging
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from robustam_cli.base.errors import InputError

log = logging.getLogger(__name__)


@contextmanager
def replacing(path: str | Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` if the block ends well. Folders are made as needed."""
    target = Path(path)
    draft = target.parent / f".{target.name[:100]}.{os.urandom(6).hex()}.tmp"  # Nodes share pids.
    try:
        if target.is_dir():
            raise InputError("cannot be written: it is a folder. Name a file.", path)
        if target.is_char_device() or target.is_fifo():  # such as /dev/stdout
            with target.open("wb") as file:
                yield file
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("wb") as file:
                yield file
            draft.replace(target)
        except BaseException:
            draft.unlink(missing_ok=True)
            raise
    except OSError as error:
        raise _unwritable(path, error) from error


def _unwritable(path: str | Path, error: OSError) -> InputError:
    full = error.errno in (errno.ENOSPC, errno.EDQUOT)
    cure = "Make room, and run again." if full else "Choose another output."
    return InputError(f"cannot be written: {error.strerror}. {cure}", path)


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


def write_folder(folder: Path, files: Mapping[str, bytes | str | None]) -> None:
    """Write these files, and remove those given as None. None is replaced until all are written."""
    created = not folder.exists()
    try:
        with ExitStack() as turn, ExitStack() as drafts:
            # The stack renames in reverse, so the last file named is the last to appear.
            for name, content in reversed(list(files.items())):
                if content is not None:
                    file = drafts.enter_context(replacing(folder / name))
                    file.write(
                        content if isinstance(content, bytes) else content.encode("utf-8", "surrogateescape")
                    )
                    file.flush()
            turn.enter_context(_in_turn(folder))
            for name in (name for name, content in files.items() if content is None):
                (folder / name).unlink(missing_ok=True)
    except BaseException:
        if created:
            with suppress(OSError):  # Another shard may have written there since.
                folder.rmdir()
        raise


@contextmanager
def _in_turn(folder: Path) -> Iterator[None]:
    """Two writers of one folder take turns, so it never ends with some files of each."""
    with ExitStack() as held:
        with suppress(OSError):  # Not every file system can lock a folder.
            held.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Hold `folder` against other runs. The system lets go if this one is killed."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / ".lock").open("w")
    except OSError as error:
        raise _unwritable(folder, error) from error
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                "another run is working here. Wait for it, or choose another output.", folder
            ) from None
        except OSError:
            log.warning(
                "%s: this file system has no locks, so take care that no other run works here", folder
            )
        yield
