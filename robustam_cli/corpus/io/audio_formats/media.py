"""M4A, MP4, WebM and the other containers and codings that only FFmpeg's libraries read, through PyAV."""

import io
import logging
import struct
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.binary import Content
from robustam_cli.base.errors import InputError
from robustam_cli.base.text import on_disk
from robustam_cli.corpus.io.audio_formats.source import BLOCK, Remembered, Source, quantised, truncated

log = logging.getLogger(__name__)

# A playlist could lead FFmpeg to other files or hosts, so it may use only these readers.
DEMUXERS = "mov,matroska,asf,avi,flv,mpeg,mpegts,ogg,caf,wav,w64,aiff,au,aac,ac3,eac3,amr,wv,ape,tta"
WARM_UP = 1.0  # seconds that are decoded before a segment
KEPT = 1 << 23  # values; a recording of no more is decoded only once
SHORTFALL = 1.0  # seconds

Mark = tuple[int, tuple[int, int, int]]  # a packet's first sample, and its identity


class Index(NamedTuple):
    """No container can be trusted for the number of its samples, so they are decoded and counted."""

    rate: int
    channels: int
    length: int
    marks: list[Mark]  # about once a second


def probe_media_rate(content: Content, path: str | Path) -> float:
    with _opened(content, path) as (container, stream):
        return next((frame.sample_rate for frame in container.decode(stream)), 0)


def open_media(content: Content, path: str | Path) -> Source:
    kept: list[Array] = []
    index = _remembered_index(content, path) if len(content) > KEPT // 8 else _index(content, path, kept)

    def read(first: int, count: int) -> Iterator[Array]:
        held: list[Array] = []
        for start, block in (
            [(0, np.concatenate(kept))] if kept else _blocks_from(content, path, index, first)
        ):
            held.append(block[max(0, first - start) : first + count - start])
            is_last = start + len(block) >= first + count
            if is_last or len(held) * block.size >= BLOCK:
                yield np.concatenate(held)
                held = []
            if is_last:
                return

    return Source(index.length, index.rate, index.channels, read)


def _index(content: Content, path: str | Path, kept: list[Array] | None = None) -> Index:
    _check_size(content, path)
    rate = channels = length = 0
    marks: list[Mark] = []
    with _opened(content, path) as (container, stream):
        if (tracks := len(container.streams.audio)) > 1:
            log.warning("%s: has %d audio tracks, and only the first is read.", path, tracks)
        for packet in _packets(container, stream):
            if packet.pts is not None and length >= (marks[-1][0] if marks else 0) + rate > 0:
                marks.append((length, _identity(packet)))
            for frame in packet.decode():
                form = frame.sample_rate, len(frame.layout.channels)
                if length and form != (rate, channels):
                    raise InputError(
                        "changes its rate or its channels part of the way. Convert it to WAV.", path
                    )
                (rate, channels), length = form, length + frame.samples
                if kept is not None and length * channels <= KEPT:
                    kept.append(_as_shorts(frame, path))
        stated = float(stream.duration * stream.time_base) if stream.duration else 0.0
        is_stated = container.format.name.startswith(("mov", "asf", "wv", "ape", "tta"))
    if not length:
        raise InputError("holds no audio. Copy it again, or remove it from the list.", path)
    if is_stated and stated > length / rate + SHORTFALL:
        log.warning("%s: should last %.1f s, but holds only %.1f s of audio.", path, stated, length / rate)
    if kept and length * channels > KEPT:
        kept.clear()
    return Index(rate, channels, length, marks)


_remembered_index = Remembered(_index)


def _blocks_from(content: Content, path: str | Path, index: Index, first: int) -> Iterator[tuple[int, Array]]:
    """Blocks from `first` or before, each after the number of its first sample."""
    mark = bisect_right(index.marks, first - WARM_UP * index.rate, key=lambda mark: mark[0]) - 1
    # A seek may miss its mark, and then only a start from the top is sure.
    for start, wanted in ([index.marks[mark]] if mark > 0 else []) + [(0, None)]:
        with _opened(content, path) as (container, stream):
            if wanted and not _seek(container, stream, index.marks[mark - 1][1][0]):
                continue
            for packet in _packets(container, stream):
                if wanted and packet.pts is not None and packet.pts > wanted[0]:
                    break
                if _identity(packet) == wanted:
                    wanted = None
                for frame in _decoded(packet, is_warming=wanted is not None):
                    if start + frame.samples > first:
                        yield start, _as_shorts(frame, path)
                    start += frame.samples
            if not wanted:
                return


def _packets(container: Any, stream: Any) -> Iterator[Any]:
    """Opus counts its delay at 48 kHz. Some versions of FFmpeg count it at the rate that a WebM file names."""
    head = stream.codec_context.extradata or b""
    is_opus = head.startswith(b"OpusHead") and container.format.name.startswith("matroska")
    for packet in container.demux(stream):
        if is_opus and packet.has_sidedata("skip_samples"):
            skip = packet.get_sidedata("skip_samples")
            if any(bytes(skip)[:4]):
                skip.update(head[10:12] + bytes(2) + bytes(skip)[4:])
                packet.set_sidedata(skip)
        yield packet


def _seek(container: Any, stream: Any, time: int) -> bool:
    import av

    try:
        container.seek(time, stream=stream)
    except av.FFmpegError:
        return False
    return True


def _decoded(packet: Any, is_warming: bool) -> list[Any]:
    """A decoder that has just been moved gives nothing, or fails, for a packet or two."""
    import av

    try:
        frames = packet.decode()
    except av.FFmpegError:
        if not is_warming:
            raise
    return [] if is_warming else frames


def _identity(packet: Any) -> tuple[int, int, int]:
    return packet.pts, packet.pos, packet.size


def _as_shorts(frame: Any, path: str | Path) -> Array:
    values = frame.to_ndarray()
    block = values.T if frame.format.is_planar else values.reshape(frame.samples, -1)
    if block.dtype.kind == "f":
        return quantised(block.clip(-1, 1), path)
    if block.dtype.kind == "u":
        return (block.astype(np.int16) - 128) << 8
    return (block >> 8 * (block.itemsize - 2)).astype(np.int16)


@contextmanager
def _opened(content: Content, path: str | Path) -> Iterator[tuple[Any, Any]]:
    try:
        import av
    except ImportError:
        raise InputError(
            "is in a format that needs PyAV. Run `pip install 'robustam[media]'`, or convert the file to WAV.",
            path,
        ) from None
    file = Path(on_disk(path))
    options = {"format_whitelist": DEMUXERS, "protocol_whitelist": "file"}
    try:
        source = f"file:{file}" if file.is_file() else io.BytesIO(content)
        with av.open(source, "r", container_options=options, metadata_errors="ignore") as container:
            if not container.streams.audio or container.streams.audio[0].codec_context is None:
                raise InputError("has no audio track that can be read. Remove it from the list.", path)
            yield container, container.streams.audio[0]
    except av.FFmpegError as error:
        raise InputError(
            f"is truncated, damaged or in an unknown coding ({error.strerror}). Copy it again, or convert it to WAV.",
            path,
        ) from None


def _check_size(content: Content, path: str | Path) -> None:
    """FFmpeg reads what is left of a truncated MP4 or Matroska file without complaint."""
    position = 0
    if content[4:8] == b"ftyp":
        while position + 16 <= len(content):
            size, name, wide = struct.unpack_from(">I4sQ", content, position)
            if (size := wide if size == 1 else size) < 8 or not name.isalnum():
                return
            position += size
    elif content[:4] == b"\x1a\x45\xdf\xa3":
        for _ in ("header", "segment"):
            field = content[position + 4 : position + 12].ljust(8, b"\0")
            width = 9 - max(1, field[0].bit_length())
            unknown = (1 << 7 * width) - 1
            if (size := int.from_bytes(field[:width]) & unknown) == unknown:
                return
            position += 4 + width + size
    if position > len(content):
        raise truncated(path)
