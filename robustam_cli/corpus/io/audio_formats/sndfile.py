"""Decoding by libsndfile. It believes what a header says of the length, so its callers find the true one."""

import os
import tempfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import soundfile

from robustam_cli.base.arrays import Array
from robustam_cli.base.binary import Content
from robustam_cli.base.text import on_disk
from robustam_cli.corpus.io.audio_formats.source import BLOCK, Source, Undecodable, quantised

FLOAT_CODINGS = ("FLOAT", "DOUBLE", "VORBIS", "OPUS", "MPEG")

Piece = bytes | memoryview


class SoundFile(soundfile.SoundFile):
    def seekable(self) -> bool:
        """If it were, soundfile would seek after each read, and a lossy decoder would lose its state."""
        return False


def open_file(content: Content, path: str | Path, pieces: Iterable[Piece] | None = None) -> SoundFile:
    """The file itself, or one made of `pieces`. The library reads a descriptor without the GIL, and closes it."""
    if pieces is None and Path(name := on_disk(path)).is_file():
        descriptor = os.open(name, os.O_RDONLY)
    else:  # A pipe cannot be read twice.
        in_memory = hasattr(os, "memfd_create")
        with open(os.memfd_create("audio"), "w+b") if in_memory else tempfile.TemporaryFile() as copy:  # noqa: PTH123
            copy.writelines([memoryview(content)] if pieces is None else pieces)
            copy.seek(0)
            descriptor = os.dup(copy.fileno())
        os.lseek(descriptor, 0, os.SEEK_SET)
    with library_errors(path):
        return SoundFile(descriptor)


def open_sndfile(
    content: Content, path: str | Path, pieces: Callable[[], Iterable[Piece]] | None = None
) -> Source:
    def reopen() -> SoundFile:
        return open_file(content, path, pieces() if pieces else None)

    file = reopen()  # It closes when the source is let go.
    unread = [] if pieces and len(content) > BLOCK else [file]  # Many copies would fill the memory.

    def read(first: int, count: int) -> Iterator[Array]:
        with library_errors(path), unread.pop() if unread else reopen() as own:
            if first and soundfile.SoundFile.seekable(own):
                own.seek(first)
            else:
                deque(read_blocks(own, first, path), maxlen=0)
            yield from read_blocks(own, count, path)

    return Source(file.frames, file.samplerate, file.channels, read)


def read_blocks(file: SoundFile, count: int, path: str | Path) -> Iterator[Array]:
    """Memory follows what the file holds, not what its header claims."""
    is_float = file.subtype.startswith(FLOAT_CODINGS)
    while count > 0:
        block = file.read(min(count, BLOCK // file.channels), "float32" if is_float else "int16", True)
        if not len(block):
            break
        yield quantised(block, path, 32767 if file.format == "OGG" else 32768) if is_float else block
        count -= len(block)


@contextmanager
def library_errors(path: str | Path) -> Iterator[None]:
    try:
        yield
    except soundfile.LibsndfileError as error:
        reason = error.error_string.removeprefix("Error : ").rstrip(".")
        raise Undecodable(
            f"is truncated, damaged or in an unknown coding ({reason}). Copy it again, or convert it to WAV.",
            path,
        ) from None
