"""Reading a binary file, or only a span of it."""

import mmap
from contextlib import suppress
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.base.protection import note_read
from robustam_cli.base.text import on_disk, read_bytes

Content = bytes | mmap.mmap
Span = tuple[int, int] | None  # first and last, both included


def read_content(path: str | Path, span: Span = None) -> Content:
    """The file's bytes. With a span they are mapped, so that only the part that is used is read."""
    if span is not None:
        # What cannot be mapped is read whole, which also words the error.
        with suppress(OSError, ValueError), Path(on_disk(path)).open("rb", buffering=0) as file:
            note_read(path, file.fileno())
            return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
    return read_bytes(path)


def locate(span: Span, total: int, unit: str, path: str | Path) -> tuple[int, int]:
    """The first and the count of the frames or samples that `span` chooses out of `total`."""
    if span is None:
        return 0, total
    first, last = span
    if not 0 <= first <= last < total:
        raise InputError(
            f"has {total} {unit}, counted from 0, so it has no span [{first},{last}]. Correct the script.",
            path,
        )
    return first, last - first + 1
