"""WAV, AIFF and their kin: a header that states how many bytes of samples follow, and is often wrong."""

import logging
import re
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.binary import Content
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io.audio_formats.pcm import WIDTHS, open_pcm
from robustam_cli.corpus.io.audio_formats.source import Source, joined
from robustam_cli.corpus.io.audio_formats.tags import after_tags

log = logging.getLogger(__name__)

EXTENSIBLE, GSM, MPEG = 0xFFFE, 0x31, (0x50, 0x55)
GSM_BYTES, GSM_SAMPLES = 65, 320  # of a block
WAV_CODINGS = {
    (1, 8): "PCM_U8", (1, 16): "PCM_16", (1, 24): "PCM_24", (1, 32): "PCM_32", (3, 32): "FLOAT", (3, 64): "DOUBLE",
    (6, 8): "ALAW", (7, 8): "ULAW",
}  # fmt: skip
MOST_CHUNKS = 1000
MOST_CHANNELS = 1024  # as in libsndfile
CHUNK_NAME = re.compile(rb"[ -~]{4}")
METADATA = re.compile(rb"LIST|id3 |ID3 |cue |bext|iXML|_PMX|JUNK|smpl")
TAIL = 1 << 16  # bytes at the end of a file of no stated length, in which metadata is looked for
NOT_ZERO = re.compile(rb"[^\0]")


class Container(NamedTuple):
    name: str
    first: int  # where its chunks start
    header: struct.Struct  # a chunk's name and size
    alignment: int
    samples: bytes = b"data"  # their chunk
    preamble: int = 0  # bytes of that chunk before them
    counted: int = 0  # bytes of a chunk's header that its size includes

    @property
    def order(self) -> str:
        return self.header.format[0]


RIFF = Container("WAV", 12, struct.Struct("<4sI"), 2)
CONTAINERS = {
    **dict.fromkeys((b"RIFF", b"RF64", b"BW64"), RIFF),
    b"RIFX": Container("WAV", 12, struct.Struct(">4sI"), 2),
    b"riff": Container("W64", 40, struct.Struct("<4s12xq"), 8, counted=24),
    b"FORM": Container("AIFF", 12, struct.Struct(">4sI"), 2, b"SSND", preamble=8),
    b"caff": Container("CAF", 8, struct.Struct(">4sq"), 1, preamble=4),
}


class Part(NamedTuple):
    """One recording in the file."""

    start: int
    chunks: dict[bytes, tuple[int, int]]  # the offset and size of each, up to the samples'
    offset: int  # of the samples
    size: int


def open_chunked(content: Content, path: str | Path, start: int) -> Source:
    container, parts = CONTAINERS[content[start : start + 4]], []
    while True:
        part, start = _find_part(content, path, container, start)
        parts.append(_open_part(content, path, container, part))
        if start >= len(content):
            return joined(parts, path)


def _chunks(content: Content, container: Container, position: int) -> Iterator[tuple[bytes, int, int]]:
    for _ in range(MOST_CHUNKS):
        if not 0 <= position <= len(content) - container.header.size:
            return
        name, size = container.header.unpack_from(content, position)
        position, size = position + container.header.size, size - container.counted
        yield name, position, size
        position += max(size, 0) + -size % container.alignment


def _find_part(content: Content, path: str | Path, container: Container, start: int) -> tuple[Part, int]:
    """And where the next one starts."""
    chunks = {}
    for name, offset, size in _chunks(content, container, start + container.first):
        chunks[name] = offset, size
        if name == container.samples:
            break
    else:
        raise _damaged(container.name, path)
    if size == 0xFFFFFFFF and (wide := chunks.get(b"ds64")) and wide[1] >= 16:
        (size,) = struct.unpack_from("<q", content, wide[0] + 8)
    skipped = container.preamble
    if container.name == "AIFF":
        skipped += int.from_bytes(content[offset : offset + 4])
    offset, size = offset + skipped, size - skipped
    if offset > len(content):
        raise _damaged(container.name, path)
    if 0 <= size <= len(content) - offset:
        end = offset + size
        for position in (end + -size % container.alignment, end):  # Some programs leave out the padding.
            if (following := _after_metadata(content, container, position)) is not None:
                return Part(start, chunks, offset, size), following
    end = len(content)
    for found in METADATA.finditer(content, max(offset, end - TAIL)):
        if _after_metadata(content, container, found.start(), whole=True) == len(content):
            end = found.start()
            break
    return Part(start, chunks, offset, true_size(size, end - offset, path)), len(content)


def _after_metadata(content: Content, container: Container, position: int, whole: bool = False) -> int | None:
    """The end of the file, or the start of another recording, if only chunks and tags come before it."""
    for _ in range(MOST_CHUNKS):
        if position + container.header.size > len(content) or not NOT_ZERO.search(content, position):
            return len(content)
        name, offset, size = next(_chunks(content, container, position))
        if CONTAINERS.get(name) is container:
            return position
        if CHUNK_NAME.fullmatch(name) and 0 <= size <= len(content) - offset:
            position = offset + size + -size % container.alignment
        elif (past := after_tags(content, position)) > position and (
            name[:3] != b"TAG" or past == len(content)
        ):
            position = past
        else:
            return len(content) if METADATA.fullmatch(name) and not whole else None
    return None


def true_size(promised: int, held: int, path: str | Path) -> int:
    """The bytes of samples in a file that has nothing after them."""
    # Programs that write to a pipe give no size, or nearly the largest, which SoX rounds down to whole samples.
    unknown = promised <= 0 or any(
        0 <= top - promised < 1 << 17 for top in (0x7F000000, 1 << 31, 1 << 32, 1 << 63)
    )
    if promised > held and not unknown:
        raise InputError(
            f"is truncated: its header promises {promised} bytes of samples and it holds {held}. Copy it "
            "again, or mend the header with `sox --ignore-length IN OUT.wav`.",
            path,
        )
    if promised < held and not unknown:
        log.warning(
            "%s: its header counts %d bytes of samples, but %d follow, as when a recorder is cut off. All are read.",
            *(path, promised, held),
        )
    return held


def _open_part(content: Content, path: str | Path, container: Container, part: Part) -> Source:
    extent, tag = (part.offset, part.size), None
    if container.name in ("WAV", "W64"):
        offset, size = part.chunks.get(b"fmt ", (0, 0))
        if size < 16:
            raise _damaged(container.name, path)
        tag, channels, rate, _, _, bits = struct.unpack_from(container.order + "HHIIHH", content, offset)
        if tag == EXTENSIBLE and size >= 26:
            (tag,) = struct.unpack_from(container.order + "H", content, offset + 24)
        if not 0 < channels <= MOST_CHANNELS:
            raise _damaged(container.name, path)
        if coding := WAV_CODINGS.get((tag, bits)):
            return open_pcm(content, path, extent, coding, container.order, channels, rate)
        if tag in MPEG:
            from robustam_cli.corpus.io.audio_formats.mp3 import open_mp3

            return open_mp3(content[part.offset : part.offset + part.size], path)
    from robustam_cli.corpus.io.audio_formats.sndfile import Piece, open_file, open_sndfile

    def mended(size: int) -> list[Piece]:
        body = part.chunks[container.samples][0]
        name_end = body - struct.calcsize(container.order + container.header.format[-1])
        stated = min(part.offset - body + size + container.counted, 0xFFFFFFFF)
        view, field = memoryview(content), struct.pack(container.order + container.header.format[-1], stated)
        return [view[part.start : name_end], field, view[body : part.offset + size]]

    if container.name != "AIFF" or b"COMM" in part.chunks:
        with open_file(content, path, mended(min(part.size, TAIL))) as file:
            if file.subtype in WIDTHS:
                order = {"LITTLE": "<", "BIG": ">"}.get(file.endian, container.order)
                return open_pcm(content, path, extent, file.subtype, order, file.channels, file.samplerate)
    is_true = not part.start and sum(part.chunks[container.samples]) == part.offset + part.size
    source = open_sndfile(content, path, None if is_true else lambda: mended(part.size))
    # The library takes a byte of padding for one more block.
    return source._replace(length=part.size // GSM_BYTES * GSM_SAMPLES) if tag == GSM else source


def open_au(content: Content, path: str | Path) -> Source:
    """Sun's format has one header, and no chunks."""
    from robustam_cli.corpus.io.audio_formats.sndfile import open_file, open_sndfile

    if len(content) < 24 or (offset := int.from_bytes(content[4:8])) > len(content):
        raise _damaged("AU", path)
    size = true_size(int.from_bytes(content[8:12]), len(content) - offset, path)
    with open_file(content, path) as file:
        if file.subtype in WIDTHS:
            return open_pcm(content, path, (offset, size), file.subtype, ">", file.channels, file.samplerate)
    return open_sndfile(content, path)


def _damaged(name: str, path: str | Path) -> InputError:
    return InputError(f"its {name} header is truncated or damaged. Copy or convert the file again.", path)
