"""HTK's parameter files: a header of 12 bytes, then the frames."""

import functools
import logging
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.binary import Content, Span, locate, read_content
from robustam_cli.base.errors import InputError
from robustam_cli.base.output import write_bytes
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Features
from robustam_cli.features.kind import BASES, QUALIFIER_BITS, ParameterKind
from robustam_cli.kernels import core

log = logging.getLogger(__name__)

LAYOUTS = {order: struct.Struct(order + "iihH") for order in "><"}
HEADER_SIZE = 12
BASE_BITS, COMPRESSED, CHECKED = 0o77, QUALIFIER_BITS["C"], QUALIFIER_BITS["K"]
WAVEFORM, IREFC = BASES.index("WAVEFORM"), BASES.index("IREFC")
SHORT_RANGE = 32767
LARGEST = 2.0**core.FEATURE_BITS
SCALE_ROWS = 4  # Two vectors of floats precede compressed frames, and count as four of them.
AGAIN = "Make it again with `robustam feats`."


class Header(NamedTuple):
    rows: int
    period: int  # ticks
    row_size: int  # bytes
    code: int
    order: str  # of bytes: ">" or "<"

    @property
    def end(self) -> int:
        """Where the rows end and the checksum, if any, begins."""
        return HEADER_SIZE + self.rows * self.row_size

    @property
    def file_size(self) -> int:
        return self.end + 2 if self.code & CHECKED else self.end

    @property
    def is_waveform(self) -> bool:
        return self.code & BASE_BITS == WAVEFORM

    @property
    def is_reflection(self) -> bool:
        """Such rows are 16-bit numbers with no scales."""
        return self.code & BASE_BITS == IREFC


def find_header(content: Content) -> Header | None:
    """The header in the byte order that fits the file's size, else in one that is possible, else None."""
    if len(content) < HEADER_SIZE:
        return None
    possible = None
    for order, layout in LAYOUTS.items():
        rows, period, row_size, code = layout.unpack_from(content)
        if rows >= 0 and period >= 0 and row_size > 0 and row_size % 2 == 0 and code & BASE_BITS < len(BASES):
            header = Header(rows, period, row_size, code, order)
            if header.file_size == len(content):
                return header
            possible = header if not possible or possible.period > TICKS_PER_SECOND else possible
    return possible


def check_size(header: Header, content: Content, path: str | Path) -> None:
    if header.file_size != len(content):
        fault = "is truncated" if len(content) < header.file_size else "is too long"
        raise InputError(
            f"{fault}, or is not an HTK file: its header promises {header.file_size} bytes and it has "
            f"{len(content)}. Copy or make it again.",
            path,
        )


def fitted_header(header: Header, content: Content, path: str | Path) -> Header:
    """As in HTK, the frames are those that the header promises and the file holds. Scripts often miscount."""
    if header.file_size == len(content):
        return header
    rows = min(header.rows, (len(content) - HEADER_SIZE) // header.row_size)
    scales = SCALE_ROWS if header.code & COMPRESSED else 0
    lacks_checksum = header.code & CHECKED and len(content) < header.file_size
    if lacks_checksum or rows <= scales or not 0 < header.period <= TICKS_PER_SECOND:
        check_size(header, content, path)
    if rows < header.rows:
        fault = f"its header promises {header.rows - scales} frames, but it holds only {rows - scales}"
    else:
        fault = f"has {len(content) - header.file_size} bytes after the {rows - scales} frames of its header"
    advice = "which are used. If it is damaged, copy or make it again. Other such files are not named."
    log.warning("%s: %s, %s", path, fault, advice, extra={"once": "miscounted frames"})
    return header._replace(rows=rows)


def read_parameters(path: str | Path, span: Span = None) -> Features:
    """The frames as they are stored. The kind carries neither _C nor _K."""
    content = read_content(path, span)
    header = find_header(content)
    if header is None or header.is_waveform:
        fault = "is empty" if not content else "is not an HTK parameter file"
        raise InputError(f"{fault}. Make one from audio with `robustam feats`.", path)
    return parse_parameters(content, header, path, span)


def parse_parameters(content: Content, header: Header, path: str | Path, span: Span = None) -> Features:
    """The checksum covers the whole file, so it is not checked for a span."""
    header = fitted_header(header, content, path)
    kind = _loaded_kind(header.code)
    if kind.base == "DISCRETE" or kind.has("V"):
        raise InputError(f"holds {kind}, and vector quantisation is not supported. {AGAIN}", path)
    body = np.frombuffer(content, np.uint8, header.end - HEADER_SIZE, HEADER_SIZE)
    big_endian = header.order == ">"
    if header.code & CHECKED and span is None:
        stored = int.from_bytes(content[header.end : header.end + 2], "big" if big_endian else "little")
        if stored != core.parameter_checksum(body, big_endian):
            raise InputError(f"is damaged: it fails its CRC check. {AGAIN}", path)
    if header.code & COMPRESSED or header.is_reflection:
        frames = _expand_shorts(body, header, path, span)
        in_range = bool((abs(frames) < LARGEST).all())
    elif header.row_size % 4:
        raise InputError(f"is damaged: a frame of floats cannot take {header.row_size} bytes. {AGAIN}", path)
    else:
        first, count = locate(span, header.rows, "frames", path)
        frames, in_range = core.unpack_floats(body, first, count, header.row_size // 4, big_endian)
    if not in_range:
        frame = np.flatnonzero(~(abs(frames) < LARGEST).all(axis=1))[0] + (span[0] if span else 0)
        raise InputError(f"frame {frame} holds a value that is not finite, or is over 1e18. {AGAIN}", path)
    return Features(frames, kind, header.period)


def write_parameters(
    path: str | Path, features: Features, compressed: bool = False, crc: bool = True, big_endian: bool = True
) -> None:
    rows, dims = features.frames.shape
    if not 0 < dims * (2 if compressed else 4) <= SHORT_RANGE:
        raise InputError(f"an HTK file cannot hold frames of {dims} values. Use fewer.", path)
    if not compressed:
        form = float_form(features.kind, features.period, dims, crc, big_endian)
        return write_bytes(path, form.pack(np.ascontiguousarray(features.frames, np.float32)))
    order = ">" if big_endian else "<"
    code, body = _code(features.kind, crc) | COMPRESSED, _compress(features.frames, order)
    parts = [LAYOUTS[order].pack(rows + SCALE_ROWS, round(features.period), 2 * dims, code), body]
    if crc:
        parts.append(
            struct.pack(order + "H", core.parameter_checksum(np.frombuffer(body, np.uint8), big_endian))
        )
    write_bytes(path, b"".join(parts))


@functools.lru_cache
def float_form(
    kind: ParameterKind, period: float, dims: int, crc: bool, big_endian: bool
) -> core.ParameterForm:
    header = LAYOUTS[">" if big_endian else "<"].pack(0, round(period), 4 * dims, _code(kind, crc))
    return core.ParameterForm(header, big_endian, None)


def _code(kind: ParameterKind, crc: bool) -> int:
    return kind.without("CK").code | (CHECKED if crc else 0)


@functools.cache
def _loaded_kind(code: int) -> ParameterKind:
    kind = ParameterKind.from_code(code).without("CK")
    return ParameterKind("LPREFC", kind.qualifiers) if kind.base == "IREFC" else kind


def _expand_shorts(body: Array, header: Header, path: str | Path, span: Span) -> Array:
    dims = header.row_size // 2
    shorts = body.view(header.order + "i2").reshape(-1, dims)
    if header.is_reflection:
        scale, bias = np.float32(SHORT_RANGE), np.float32(0)
    elif header.rows < SCALE_ROWS:
        raise InputError(f"is damaged: it is marked as compressed but has no scales. {AGAIN}", path)
    else:
        scale, bias = shorts[:SCALE_ROWS].reshape(2, -1).view(header.order + "f4")
        shorts = shorts[SCALE_ROWS:]
    first, count = locate(span, len(shorts), "frames", path)
    with np.errstate(all="ignore"):  # The caller looks for values that are not finite.
        return (shorts[first : first + count].astype(np.float32) + bias) / scale


def _compress(frames: Array, order: str) -> bytes:
    """The vectors A and B, then A x − B for each frame x, which fills the range of a short."""
    values = frames.astype(np.float64) if len(frames) else np.zeros((1, frames.shape[1]))
    low, high = values.min(axis=0), values.max(axis=0)
    scale = (2 * SHORT_RANGE / np.where(high - low > 1e-30, high - low, 2 * SHORT_RANGE)).astype(np.float32)
    bias = (scale * (high + low) / 2).astype(np.float32)
    shorts = np.rint(values[: len(frames)] * scale - bias).clip(-SHORT_RANGE, SHORT_RANGE)
    return np.stack((scale, bias)).astype(order + "f4").tobytes() + shorts.astype(order + "i2").tobytes()
