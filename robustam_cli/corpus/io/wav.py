"""The header of a RIFF WAV file."""

import logging
import struct
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.binary import Content
from robustam_cli.base.errors import InputError

log = logging.getLogger(__name__)

PCM, EXTENSIBLE = 1, 0xFFFE
UNKNOWN_SIZES = (0xFFFFFFFF, 0x7FFFF000, 0x7FFFFFFF, 0x80000000)  # What programs write to a pipe.
MOST_CHUNKS = 1000
MOST_CHANNELS = 1024  # as in libsndfile


class WavHeader(NamedTuple):
    is_16_bit: bool  # linear PCM
    channels: int
    rate: int
    offset: int  # of the samples, in bytes
    size: int


def parse_wav_header(content: Content, path: str | Path) -> WavHeader:
    position, layout = 12, None
    for _ in range(MOST_CHUNKS):
        if position + 8 > len(content):
            break
        name, size = struct.unpack_from("<4sI", content, position)
        position += 8
        if name == b"fmt " and size >= 16 and position + size <= len(content):
            coding, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", content, position)
            if coding == EXTENSIBLE and size >= 26:
                (coding,) = struct.unpack_from("<H", content, position + 24)
            layout = (coding == PCM and bits == 16, channels, rate) if 0 < channels <= MOST_CHANNELS else None
        elif name == b"data" and layout:
            return WavHeader(*layout, position, _data_size(size, len(content) - position, path))
        position += size + size % 2
    raise InputError("its WAV header is truncated or damaged. Copy or convert the file again.", path)


def _data_size(promised: int, held: int, path: str | Path) -> int:
    if promised > held and promised in UNKNOWN_SIZES:
        log.debug("%s: its header gives no length, so it is read to its end.", path)
        return held
    if promised > held:
        raise InputError(
            f"is truncated: its header promises {promised} bytes of samples and it holds {held}. Copy it "
            "again, or mend the header with `sox --ignore-length IN.wav OUT.wav`.",
            path,
        )
    if promised == 0 and held > 0:
        raise InputError(
            f"its header promises no samples, yet {held} bytes follow. If the recording was cut off, mend "
            "the header with `sox --ignore-length IN.wav OUT.wav`.",
            path,
        )
    return promised
