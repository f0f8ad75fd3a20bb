"""What every reader of an audio format gives."""

import functools
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.binary import Content
from robustam_cli.base.errors import InputError

BLOCK = 1 << 20  # values that are decoded at a time
LOUDEST_FLOAT = 16.0
WORTH_REMEMBERING = 1 << 20  # bytes

Layout = TypeVar("Layout")


class Source(NamedTuple):
    """`read(first, count)` gives those samples as int16 blocks of [samples, channels], or fewer if it has no more."""

    length: int
    rate: float  # Hz
    channels: int
    read: Callable[[int, int], Iterator[Array]]


class Undecodable(InputError):
    """Another decoder may yet know the file's coding."""


def truncated(path: str | Path, how: str = "it ends before its audio does") -> InputError:
    return InputError(f"is truncated: {how}. Copy it again.", path)


def joined(parts: Sequence[Source], path: str | Path) -> Source:
    """Recordings that lie end to end in one file, as `cat` leaves them. A mono part fills every channel."""
    if len(parts) == 1:
        return parts[0]
    channels = max(part.channels for part in parts)
    if any(part.rate != parts[0].rate or part.channels not in (1, channels) for part in parts):
        forms = " and ".join(dict.fromkeys(f"{part.rate:g} Hz × {part.channels}" for part in parts))
        raise InputError(f"joins unlike recordings ({forms}). Give each a file of its own.", path)

    def read(first: int, count: int) -> Iterator[Array]:
        for part in parts:
            if (own := min(count, part.length - first)) > 0:
                yield from (np.broadcast_to(block, (len(block), channels)) for block in part.read(first, own))
                count -= own
            first = max(0, first - part.length)

    return Source(sum(part.length for part in parts), parts[0].rate, channels, read)


def quantised(block: Array, path: str | Path, scale: int = 32768) -> Array:
    """Floats as 16-bit samples. libsndfile would leave a WAV's unscaled, and wrap a peak round to the other sign."""
    peak = np.abs(block).max(initial=0)
    if not peak <= LOUDEST_FLOAT:
        raise InputError(f"has a float sample of {peak:g}, where full scale is 1. Scale or mend it.", path)
    return np.rint(block * scale).clip(-32768, 32767).astype(np.int16)


class Remembered(Generic[Layout]):
    """A search through a whole file, which the segments of a long recording need only once between them."""

    def __init__(self, search: Callable[[Content, str | Path], Layout]) -> None:
        self._search = search
        self._slot: Callable[..., list[Layout]] = functools.lru_cache(64)(lambda *identity: [])

    def __call__(self, content: Content, path: str | Path) -> Layout:
        if len(content) < WORTH_REMEMBERING or not Path(path).is_file():
            return self._search(content, path)
        status = os.stat(path)  # noqa: PTH116
        slot = self._slot(status.st_dev, status.st_ino, len(content), status.st_ctime_ns)
        if not slot:
            slot.append(self._search(content, path))
        return slot[0]
