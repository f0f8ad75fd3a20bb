"""Audio files, as one channel of 16-bit samples. The content tells the format."""

import io
import logging
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.binary import Content, Span, locate, read_content
from robustam_cli.base.errors import InputError
from robustam_cli.base.output import replacing
from robustam_cli.base.text import refuse_lookalike
from robustam_cli.corpus.channels import MIXED
from robustam_cli.corpus.io.audio_formats.source import BLOCK, Source, Undecodable, truncated
from robustam_cli.corpus.io.audio_formats.tags import after_tags
from robustam_cli.corpus.io.signatures import format_name as format_name
from robustam_cli.corpus.io.signatures import has_audio_signature as has_audio_signature
from robustam_cli.corpus.io.signatures import stream_format
from robustam_cli.corpus.utterance import TICKS_PER_SECOND
from robustam_cli.features.io.parameters import HEADER_SIZE, LAYOUTS, WAVEFORM, check_size, find_header

log = logging.getLogger(__name__)

LONG_FILE = 16 << 20  # bytes
MAPPED = (0, 0)  # Any span has `read_content` map the file, and not read it.
CHUNKED = ("WAV", "W64", "AIFF", "CAF")
OWN_FORMATS = (*CHUNKED, "SUNAU8", "NIST", "FLAC", "OGG", "MP3")  # The rest need PyAV.
UNCOMPRESSED = ("WAV", "AIFF", "SUNAU8", "NIST")  # as a rule
ALIKE = 1e-3  # Channels are one if their difference has less than this share of their energy.


class Audio(NamedTuple):
    samples: Array  # int16
    rate: float  # Hz


class AudioStream(NamedTuple):
    blocks: Iterator[Array]
    length: int  # samples
    rate: float


class RawFormat(NamedTuple):
    """16-bit samples of one channel, after a header that is skipped."""

    rate: float
    big_endian: bool = False
    header_size: int = 0
    forced: bool = False  # whether it describes even a file that has a header of its own


def starts_like_stream(content: Content) -> bool:
    """Like MP3, or another stream of frames that has no header of its own."""
    return stream_format(content) is not None


def read_audio(
    path: str | Path, span: Span = None, raw: RawFormat | None = None, channel: int | None = None
) -> Audio:
    """Channels are averaged unless one, counted from 0, is chosen. `raw` describes a file that has no known header."""
    return parse_audio(read_content(path, span), path, span, raw, channel)


def parse_audio(
    content: Content,
    path: str | Path,
    span: Span = None,
    raw: RawFormat | None = None,
    channel: int | None = None,
) -> Audio:
    blocks, _, rate = open_audio(content, path, span, raw, channel)
    parts = list(blocks) or [np.zeros(0, np.int16)]
    return Audio(np.concatenate(parts) if parts[1:] else parts[0], rate)


def open_audio(
    content: Content,
    path: str | Path,
    span: Span = None,
    raw: RawFormat | None = None,
    channel: int | None = None,
    size: int = BLOCK,
) -> AudioStream:
    """Only the length is found until the blocks, of up to `size` samples, are asked for."""
    source = open_source(content, path, raw)
    first, count = locate(span, source.length, "samples", path)
    if channel is not None and channel >= source.channels > 1:
        raise InputError(f"has {source.channels} channels, so no channel {channel + 1}. Count from 1.", path)

    def blocks() -> Iterator[Array]:
        held = 0
        for block in source.read(first, count):
            samples, held = _one_channel(block, channel, path), held + len(block)
            yield from (samples[start : start + size] for start in range(0, len(samples), size))
        if held < count:
            raise truncated(path, f"it promises {count} samples and holds {held}")

    return AudioStream(blocks(), count, source.rate)


def probe_audio(path: str | Path, raw: RawFormat | None = None) -> AudioStream:
    """For a file's length and rate."""
    return open_audio(read_content(path, MAPPED), path, None, raw)


def probe_rate(path: str | Path) -> float:
    """In some formats, the length costs far more to find."""
    content = read_content(path, MAPPED)
    if (name := format_name(content)) and name not in OWN_FORMATS:
        from robustam_cli.corpus.io.audio_formats.media import probe_media_rate

        return probe_media_rate(content, path)
    return open_source(content, path).rate


def stream_audio(
    path: str | Path, size: int, raw: RawFormat | None = None, channel: int | None = None
) -> tuple[Iterator[Array], float]:
    """A recording of any length in blocks of `size` samples, and its rate."""
    blocks, _, rate = open_audio(read_content(path, MAPPED), path, None, raw, channel, size)
    return blocks, rate


def stream_pcm(file: io.BufferedIOBase, size: int, name: str) -> Iterator[Array]:
    """Little-endian 16-bit samples as they arrive, up to `size` at a time."""
    held = file.read(16)
    if has_audio_signature(held):
        raise InputError(
            f"holds {format_name(held)}, not raw samples. Name the file instead, or convert it, as in "
            "`sox FILE -t raw -e signed -b 16 -c 1 -L -`.",
            name,
        )

    def blocks(held: bytes) -> Iterator[Array]:
        while more := file.read1(2 * size):
            held += more
            yield np.frombuffer(held, "<i2", len(held) // 2)
            held = held[len(held) // 2 * 2 :]

    return blocks(held)


def _one_channel(samples: Array, channel: int | None, path: str | Path) -> Array:
    if samples.shape[1] == 1 or (channel is not None and channel != MIXED):
        return samples[:, channel if samples.shape[1] > 1 else 0].astype(np.int16, copy=False)
    channels = np.ascontiguousarray(samples.T, np.float32)
    mean = channels.mean(axis=0)
    if channel is None and np.square(channels - mean).sum() > ALIKE * np.square(channels).sum():
        log.warning(
            "%s: its channels differ, and are averaged, as are those of any file like it. If each has a speaker "
            "of its own, choose one with --channel, or with STEREOMODE. If not, --channel mix ends this warning.",
            path,
            extra={"once": "channels"},
        )
    return mean.astype(np.int16)


def write_audio(path: str | Path, audio: Audio, container: str) -> None:
    """`container` is HTK or WAV."""
    with replacing(path) as file:
        if container == "WAV":
            import soundfile

            content = io.BytesIO()
            soundfile.write(content, audio.samples, round(audio.rate), "PCM_16", format="WAV")
            file.write(content.getvalue())
        else:
            file.write(
                LAYOUTS[">"].pack(len(audio.samples), round(TICKS_PER_SECOND / audio.rate), 2, WAVEFORM)
            )
            file.write(audio.samples.astype(">i2").tobytes())


def open_source(content: Content, path: str | Path, raw: RawFormat | None = None) -> Source:
    """All the channels of a file."""
    if not content:
        raise InputError("is empty. Copy it again, or remove it from the list.", path)
    name = format_name(content)
    if raw and raw.forced and name in UNCOMPRESSED:
        log.warning(
            "%s: is %s, but SOURCEFORMAT says that it is raw. As in HTK, it is read as one channel of 16 bits, "
            "whatever its header says. Set SOURCEFORMAT = %s.",
            *(path, name, name),
            extra={"once": "raw"},
        )
        return _open_raw(content[: len(content) - (len(content) - raw.header_size) % 2], path, raw)
    source = _open_format(name, content, path) if name else _open_unmarked(content, path, raw)
    if not source.rate > 0:
        raise InputError("its header gives no sample rate. Convert the file again.", path)
    return source


def _open_raw(content: Content, path: str | Path, raw: RawFormat) -> Source:
    from robustam_cli.corpus.io.audio_formats.pcm import open_pcm

    size = len(content) - raw.header_size
    if size < 0 or size % 2:
        raise InputError("does not hold whole 16-bit samples. Check it, and SOURCEFORMAT.", path)
    return open_pcm(content, path, (raw.header_size, size), "PCM_16", "<>"[raw.big_endian], 1, raw.rate)


def _open_unmarked(content: Content, path: str | Path, raw: RawFormat | None) -> Source:
    from robustam_cli.corpus.io.audio_formats.pcm import open_pcm

    header = find_header(content)
    if raw and not (header and header.is_waveform and header.file_size == len(content)):
        return _open_raw(content, path, raw)
    if header and header.is_waveform and header.row_size == 2:
        check_size(header, content, path)
        rate = header.period and TICKS_PER_SECOND / header.period
        return open_pcm(content, path, (HEADER_SIZE, 2 * header.rows), "PCM_16", header.order, 1, rate)
    if name := stream_format(content):
        return _open_format(name, content, path)
    refuse_lookalike(content[:64], path, text=False)
    from robustam_cli.corpus.io.audio_formats.mp3 import is_cut_from_a_stream

    if Path(path).suffix.lower() in (".mp3", ".mp2") and is_cut_from_a_stream(content):
        return _open_format("MP3", content, path)
    raise InputError(
        "is not in a format that we know. Convert audio to WAV or FLAC; if it has no header, set "
        "SOURCEFORMAT = NOHEAD and SOURCERATE.",
        path,
    )


def _open_format(name: str, content: Content, path: str | Path) -> Source:
    """Each reader is imported only when it is needed, and its library with it."""
    from robustam_cli.corpus.io.audio_formats.chunks import open_au, open_chunked

    try:
        if name in CHUNKED:
            return open_chunked(content, path, after_tags(content))
        if name == "SUNAU8":
            return open_au(content, path)
        if name == "NIST":
            from robustam_cli.corpus.io.audio_formats.sphere import open_sphere

            return open_sphere(content, path)
        if name == "MP3":
            from robustam_cli.corpus.io.audio_formats.mp3 import open_mp3

            return open_mp3(content, path)
        if name in ("FLAC", "OGG"):
            from robustam_cli.corpus.io.audio_formats.xiph import open_flac, open_ogg

            return (open_flac if name == "FLAC" else open_ogg)(content, path)
    except Undecodable as error:
        if not find_spec("av"):
            cure = "PyAV knows more codings: `pip install 'robustam[media]'`."
            raise InputError(f"{error.message} {cure}", path) from None
    from robustam_cli.corpus.io.audio_formats.media import open_media

    return open_media(content, path)
