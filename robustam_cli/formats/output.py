"""Outputs are written beside their target and renamed into place, so none is ever half-written."""

import os
import shutil
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

from robustam_cli.errors import InputError


@contextmanager
def replacing(path: str | Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` if the block ends well. Folders are made as needed."""
    target = Path(path)
    draft = target.parent / f".{target.name[:100]}.{os.getpid()}.{threading.get_native_id()}.tmp"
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
        raise InputError(f"cannot be written: {error.strerror}. Choose another output.", path) from error


def write_bytes(path: str | Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8. Bytes of an unknown encoding go out as they came in."""
    write_bytes(path, text.encode("utf-8", "surrogateescape"))


def write_folder(folder: Path, files: Mapping[str, bytes | str | None]) -> None:
    """Write these files, and remove those given as None. None is replaced until all are written."""
    created = not folder.exists()
    try:
        with ExitStack() as drafts:
            # The stack renames in reverse, so the last file named is the last to appear.
            for name, content in reversed(list(files.items())):
                if content is not None:
                    file = drafts.enter_context(replacing(folder / name))
                    file.write(
                        content if isinstance(content, bytes) else content.encode("utf-8", "surrogateescape")
                    )
                    file.flush()
            for name in (name for name, content in files.items() if content is None):
                (folder / name).unlink(missing_ok=True)
    except BaseException:
        if created:
            shutil.rmtree(folder, ignore_errors=True)
        raise
