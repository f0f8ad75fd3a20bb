"""Samples that lie in a file as they are, with no compression."""

import functools
import mmap
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.binary import Content
from robustam_cli.corpus.io.audio_formats.source import BLOCK, Source, quantised

# The bytes of a sample, under libsndfile's name for its coding.
WIDTHS = dict(PCM_U8=1, PCM_S8=1, ULAW=1, ALAW=1, PCM_16=2, PCM_24=3, PCM_32=4, FLOAT=4, DOUBLE=8)  # noqa: C408


def open_pcm(
    content: Content,
    path: str | Path,
    extent: tuple[int, int],
    coding: str,
    order: str,
    channels: int,
    rate: float,
) -> Source:
    """`extent` is the offset and size of the samples, in bytes, and `order` is < or >."""
    offset, size = extent
    row, step = WIDTHS[coding] * channels, BLOCK // channels

    def read(first: int, count: int) -> Iterator[Array]:
        for start in range(first, first + count, step):
            rows = min(step, first + count - start)
            raw = np.frombuffer(content, np.uint8, rows * row, offset + start * row)
            yield _as_shorts(raw, coding, order, path).reshape(rows, channels)
            if isinstance(content, mmap.mmap) and count > step:
                content.madvise(mmap.MADV_DONTNEED)  # or a long file's pages would all stay in memory

    return Source(size // row, rate, channels, read)


def _as_shorts(raw: Array, coding: str, order: str, path: str | Path) -> Array:
    width = WIDTHS[coding]
    if width == 1:
        return _byte_values(coding)[raw]
    if coding in ("FLOAT", "DOUBLE"):
        return quantised(raw.view(f"{order}f{width}"), path)
    # The two highest bytes of each.
    return np.ndarray(len(raw) // width, f"{order}i2", raw, (width - 2) * (order == "<"), (width,))


@functools.cache
def _byte_values(coding: str) -> Array:
    """µ-law and A-law are those of ITU-T G.711: a sign, three bits of exponent and four of mantissa."""
    code = np.arange(256) ^ {"ULAW": 0xFF, "ALAW": 0xD5, "PCM_U8": 0x80, "PCM_S8": 0}[coding]
    sign, exponent, mantissa = 1 - 2 * (code >> 7), code >> 4 & 7, code & 15
    if coding == "ULAW":
        values = sign * (((8 * mantissa + 132) << exponent) - 132)
    elif coding == "ALAW":
        values = sign * np.where(exponent, (8 * mantissa + 132) << exponent, 16 * mantissa + 8)
    else:
        values = code << 8
    return values.astype(np.int16)
