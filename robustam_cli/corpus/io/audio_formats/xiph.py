"""FLAC and Ogg: where the streams in a file lie, and how long they truly are."""

import re
from collections.abc import Iterator
from itertools import islice, pairwise
from pathlib import Path

from robustam_cli.base.binary import Content
from robustam_cli.corpus.io.audio_formats.sndfile import Piece, open_sndfile
from robustam_cli.corpus.io.audio_formats.source import Remembered, Source, joined, truncated

FLAC_START = re.compile(rb"fLaC[\0\x80]\0\0\x22")
# The low 36 bits of these bytes count a FLAC stream's samples, or are 0 if it was piped.
TOTAL = slice(21, 26)
TOTAL_MASK = (1 << 36) - 1
BLOCK_SIZES = (0, 192, 576, 1152, 2304, 4608, 0, 0, *(256 << n for n in range(8)))
MOST_CANDIDATES = 16
PAGE, PAGE_HEADER, FIRST_PAGE, LAST_PAGE = b"OggS\0", 27, 2, 4


def open_flac(content: Content, path: str | Path) -> Source:
    starts = _flac_starts(content, path) or [0]
    return joined([_flac_stream(content, path, *ends) for ends in pairwise([*starts, len(content)])], path)


@Remembered
def _flac_starts(content: Content, path: str | Path) -> list[int]:
    return [found.start() for found in FLAC_START.finditer(content)]


def _flac_stream(content: Content, path: str | Path, start: int, end: int) -> Source:
    head = bytearray(content[start : start + TOTAL.stop])
    field = int.from_bytes(head[TOTAL])
    stated = field & TOTAL_MASK
    total = _flac_length(content, start, end, stated)
    if total == stated and end - start == len(content):
        source = open_sndfile(content, path)
    else:
        head[TOTAL] = (field - stated + total).to_bytes(5)
        source = open_sndfile(
            content, path, lambda: [bytes(head), memoryview(content)[start + len(head) : end]]
        )
    return source._replace(length=total)


def _flac_length(content: Content, start: int, end: int, stated: int) -> int:
    """Where the last frame ends, if that is later than stated. Chance can mimic a header, but not two in a row."""
    later: dict[int, int] = {}
    for first, last in islice(_flac_frames_backwards(content, start, end), MOST_CANDIDATES):
        if last == stated:
            return max(stated, later.get(last, 0))
        if last in later:
            return max(stated, min(later[last], TOTAL_MASK))
        later[first] = last
    return stated or later.get(0, 0)


def _flac_frames_backwards(content: Content, start: int, end: int) -> Iterator[tuple[int, int]]:
    """The first sample of each frame, and the first after it (RFC 9639, section 9.1)."""
    least, most = (int.from_bytes(content[at : at + 2]) for at in (start + 8, start + 10))
    sync = b"\xff\xf8" if least == most else b"\xff\xf9"
    while (end := content.rfind(sync, start, end)) >= 0:
        header = content[end : end + 16].ljust(16, b"\0")
        size_code, rate_code = header[2] >> 4, header[2] & 15
        ones = 8 - (header[4] ^ 0xFF).bit_length()  # The number is coded as UTF-8 is.
        number, at = header[4] & 0x7F >> ones, 4 + max(ones, 1)
        for byte in header[5:at]:
            number = number << 6 | byte & 0x3F
        extra = {6: 1, 7: 2}.get(size_code, 0)
        size = int.from_bytes(header[at : at + extra]) + 1 if extra else BLOCK_SIZES[size_code]
        if size and not _crc8(header[: at + extra + {12: 1, 13: 2, 14: 2}.get(rate_code, 0) + 1]):
            first = number * most if least == most else number
            yield first, first + size


def _crc8(content: bytes) -> int:
    crc = 0
    for byte in content:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (0x07 if crc & 0x80 else 0)) & 0xFF
    return crc


def open_ogg(content: Content, path: str | Path) -> Source:
    def link(start: int, end: int) -> Source:
        def pieces() -> list[Piece]:
            return [memoryview(content)[start:end]]

        return open_sndfile(content, path, None if end - start == len(content) else pieces)

    return joined([link(*ends) for ends in _ogg_links(content, path)], path)


@Remembered
def _ogg_links(content: Content, path: str | Path) -> list[tuple[int, int]]:
    """A chain has a link for each recording. libsndfile reads only the first, and a truncated one without complaint."""
    links, start, position, streams = [], 0, 0, 0
    while (position := content.find(PAGE, position)) >= 0:
        header = content[position : position + PAGE_HEADER + 255]
        if len(header) < PAGE_HEADER:
            raise truncated(path)
        if header[5] & FIRST_PAGE:
            start, streams = start if streams else position, streams + 1
        position += PAGE_HEADER + header[26] + sum(header[PAGE_HEADER : PAGE_HEADER + header[26]])
        if header[5] & LAST_PAGE and streams and not (streams := streams - 1):
            links.append((start, position))
    if streams or not links or links[-1][1] > len(content):
        raise truncated(path)
    return links
