"""Audio files, as one channel of 16-bit samples. The content tells the format."""

import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.binary import Content, Span, locate, read_content
from robustam_cli.base.errors import InputError
from robustam_cli.base.output import replacing
from robustam_cli.corpus.io.sphere import count_sphere_samples
from robustam_cli.corpus.io.wav import parse_wav_header
from robustam_cli.corpus.utterance import TICKS_PER_SECOND
from robustam_cli.features.io.parameters import HEADER_SIZE, LAYOUTS, WAVEFORM, check_size, find_header

FORMAT_NAMES = {
    b"RIFF": "WAV", b"RIFX": "WAV", b"RF64": "WAV", b"riff": "W64", b"fLaC": "FLAC", b"OggS": "OGG",
    b"NIST_1A": "NIST", b"FORM": "AIFF", b".snd": "SUNAU8", b"caff": "CAF", b"ID3": "MP3",
}  # fmt: skip
SIGNATURES = tuple(FORMAT_NAMES)
# A line of libsndfile's log, for the formats whose headers we do not check ourselves.
SHORTFALL = re.compile(r"^ *(?:data|SSND|Data Size|Riff size) *: (\d+) \(should be (\d+)\)", re.MULTILINE)
FLOAT_CODINGS = ("FLOAT", "DOUBLE", "VORBIS", "OPUS", "MPEG")
LOUDEST_FLOAT = 16.0
BLOCK = 1 << 20  # samples
LONG_FILE = 16 << 20  # bytes
MAPPED = (0, 0)  # Any span has `read_content` map the file, and not read it.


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


def has_audio_signature(content: Content) -> bool:
    return content[:8].startswith(SIGNATURES)


def format_name(content: Content) -> str | None:
    return next((name for signature, name in FORMAT_NAMES.items() if content[:8].startswith(signature)), None)


def starts_like_mp3(content: Content) -> bool:
    return len(content) > 1 and content[0] == 0xFF and content[1] >= 0xE0


def read_audio(
    path: str | Path, span: Span = None, raw: RawFormat | None = None, channel: int | None = None
) -> Audio:
    """Channels are averaged unless one is chosen. `raw` describes a file that has no known header."""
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
    """Only the header is read until the blocks, of up to `size` samples, are asked for."""
    blocks, count, rate = _decode(content, path, span, raw, size)
    if not rate > 0:
        raise InputError("its header gives no sample rate. Convert the file again.", path)
    return AudioStream((_one_channel(block, channel) for block in blocks), count, rate)


def probe_audio(path: str | Path, raw: RawFormat | None = None) -> AudioStream:
    """For a file's length and rate."""
    return open_audio(read_content(path, MAPPED), path, None, raw)


def stream_audio(
    path: str | Path, size: int, raw: RawFormat | None = None, channel: int | None = None
) -> tuple[Iterator[Array], float]:
    """A recording of any length in blocks of `size` samples, and its rate."""
    blocks, _, rate = open_audio(read_content(path, MAPPED), path, None, raw, channel, size)
    return blocks, rate


def stream_pcm(file: io.BufferedIOBase, size: int, name: str) -> Iterator[Array]:
    """Little-endian 16-bit samples as they arrive, up to `size` at a time."""
    held = file.read(8)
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


def _one_channel(samples: Array, channel: int | None) -> Array:
    if samples.shape[1] > 1 and channel is None:
        return samples.mean(axis=1, dtype=np.float32).astype(np.int16)
    return samples[:, min(channel or 0, samples.shape[1] - 1)].astype(np.int16, copy=False)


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


def _decode(content: Content, path: str | Path, span: Span, raw: RawFormat | None, size: int) -> AudioStream:
    """Its blocks are [samples, channels]."""

    def shorts(order: str, offset: int, length: int, channels: int, rate: float) -> AudioStream:
        first, count = locate(span, length // (2 * channels), "samples", path)
        samples = np.frombuffer(content, order + "i2", count * channels, offset + 2 * channels * first)
        rows = samples.reshape(count, channels)
        return AudioStream((rows[start : start + size] for start in range(0, count, size)), count, rate)

    if not content:
        raise InputError("is empty. Copy it again, or remove it from the list.", path)
    if content[:4] == b"RIFF" and content[8:12] == b"WAVE":
        wav = parse_wav_header(content, path)
        # The pages of a mapped file would stay in memory, so the library reads a long one.
        if wav.is_16_bit and (span or wav.size <= LONG_FILE):
            return shorts("<", wav.offset, wav.size, wav.channels, wav.rate)
    if has_audio_signature(content):
        return _decode_by_library(content, path, span, size)
    header = find_header(content)
    if raw and not (header and header.is_waveform and header.file_size == len(content)):
        length = len(content) - raw.header_size
        if length < 0 or length % 2:
            raise InputError("does not hold whole 16-bit samples. Check it, and SOURCEFORMAT.", path)
        return shorts(">" if raw.big_endian else "<", raw.header_size, length, 1, raw.rate)
    if header and header.is_waveform and header.row_size == 2:
        check_size(header, content, path)
        rate = header.period and TICKS_PER_SECOND / header.period
        return shorts(header.order, HEADER_SIZE, 2 * header.rows, 1, rate)
    if starts_like_mp3(content):
        return _decode_by_library(content, path, span, size)
    raise InputError(
        "is not in a format that we know. Convert audio to WAV or FLAC; if it has no header, set "
        "SOURCEFORMAT = NOHEAD and SOURCERATE.",
        path,
    )


def _decode_by_library(content: Content, path: str | Path, span: Span, size: int) -> AudioStream:
    import soundfile

    stated = count_sphere_samples(content, path) if content[:4] == b"NIST" else None
    with _library_errors(path):
        file = soundfile.SoundFile(_reopen(content, path))  # It closes when the blocks are let go.
    if _is_cut_short(file, content):
        raise InputError("is truncated: it ends before its audio does. Copy it again.", path)
    first, count = locate(span, file.frames if stated is None else stated, "samples", path)
    # The length of an MP3 file is only an estimate, unless a Xing or Info frame states it.
    estimated = file.format == "MP3" and not span and not re.search(b"Xing|Info", content[:4096])

    def blocks() -> Iterator[Array]:
        held = 0
        with _library_errors(path), file:
            if first:
                file.seek(first)
            for block in _read_blocks(file, count, size, path):
                held += len(block)
                yield block
        if held < count and not estimated:
            raise InputError(
                f"is truncated: it promises {count} samples and holds {held}. Copy it again.", path
            )

    return AudioStream(blocks(), count, file.samplerate)


@contextmanager
def _library_errors(path: str | Path) -> Iterator[None]:
    import soundfile

    try:
        yield
    except soundfile.LibsndfileError as error:
        reason = error.error_string.removeprefix("Error : ").rstrip(".")
        raise InputError(
            f"is truncated, damaged or in an unknown coding ({reason}). Copy it again, or convert it to WAV.",
            path,
        ) from None


def _reopen(content: Content, path: str | Path) -> int | io.BytesIO:
    """A descriptor, which libsndfile reads without the GIL and closes. A pipe cannot be read twice."""
    return os.open(path, os.O_RDONLY) if Path(path).is_file() else io.BytesIO(content)


def _is_cut_short(file: Any, content: Content) -> bool:
    """libsndfile reads what is left of such a file without complaint."""
    if file.format == "OGG":
        return not _ends_with_last_ogg_page(content)
    if file.format in ("WAV", "WAVEX") and content[:4] == b"RIFF":
        return False  # We have checked its header.
    return any(int(promised) > int(held) for promised, held in SHORTFALL.findall(file.extra_info))


def _ends_with_last_ogg_page(content: Content) -> bool:
    start = content.rfind(b"OggS\0")
    page = content[start : start + 27 + 255]
    if len(page) < 27:
        return False
    segments, ends_stream = page[26], page[5] & 4
    return bool(ends_stream) and start + 27 + segments + sum(page[27 : 27 + segments]) <= len(content)


def _read_blocks(file: Any, count: int, size: int, path: str | Path) -> Iterator[Array]:
    """Memory follows what the file holds, not what its header claims."""
    is_float = file.subtype.startswith(FLOAT_CODINGS)
    while count > 0:
        wanted = min(count, size, BLOCK // file.channels)
        block = file.read(wanted, "float32" if is_float else "int16", always_2d=True)
        if not len(block):
            break
        yield _quantise(block, file.format, path) if is_float else block
        count -= len(block)


def _quantise(block: Array, container: str, path: str | Path) -> Array:
    """As libsndfile does, but that leaves float WAV unscaled, and wraps a peak round to the other sign."""
    peak = np.abs(block).max()
    if not peak <= LOUDEST_FLOAT:
        raise InputError(f"has a float sample of {peak:g}, where full scale is 1. Scale or mend it.", path)
    return np.rint(block * (32767 if container == "OGG" else 32768)).clip(-32768, 32767).astype(np.int16)
