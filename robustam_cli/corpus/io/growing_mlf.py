"""An MLF that is written while a stream goes on, so that a kill costs none of the words that were saved as heard."""

import os
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.drafts import unwritable
from robustam_cli.base.errors import InputError
from robustam_cli.base.output import is_stream, write_text, writing
from robustam_cli.base.text import decode_text
from robustam_cli.corpus.io.merge import mlf_entries
from robustam_cli.corpus.io.mlf import HEADER


class GrowingMlf:
    """An old file stays until the first `save`, which replaces it. Later ones append."""

    def __init__(self, path: Path, earlier: str) -> None:
        self._path, self._waiting, self._is_begun = path, [f"{HEADER}\n", earlier], False

    def write(self, entry: str) -> None:
        self._waiting.append(entry)

    def save(self) -> None:
        text, self._waiting = "".join(self._waiting), []
        if not self._is_begun:
            write_text(self._path, text)
            self._is_begun = True
            return
        try:
            with self._path.open("ab", buffering=0) as file:
                size, content = file.tell(), text.encode("utf-8", "surrogateescape")
                try:
                    while content:
                        content = content[file.write(content) :]
                    os.fsync(file.fileno())
                except BaseException:
                    file.truncate(size)
                    raise
        except OSError as error:
            raise unwritable(self._path, error) from error


class StreamedMlf(NamedTuple):
    """A pipe or a device has each entry at once."""

    write: Callable[[str], object]

    def save(self) -> None:
        pass


@contextmanager
def growing(path: Path, earlier: str) -> Iterator[GrowingMlf | StreamedMlf]:
    """It is saved once more if the block ends well."""
    if is_stream(path):
        with writing(path, f"{HEADER}\n") as write:
            yield StreamedMlf(write)
    else:
        yield (mlf := GrowingMlf(path, earlier))
        mlf.save()


def whole_entries(path: Path, but: Collection[str]) -> str:
    """Those of an MLF that a run left when it was killed, less the utterances that are to be heard again."""
    entries = []
    if path.is_file():
        with suppress(InputError):  # The last may be cut short.
            for name, entry in mlf_entries(decode_text(path.read_bytes().rstrip(b"\0"), path), str(path)):
                entries += [] if name in but else [entry]
    return "".join(entries)
