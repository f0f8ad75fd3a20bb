"""MPEG audio. No header states its length, so its frames are counted. Its ends are trimmed as FFmpeg trims them."""

import functools
import logging
import re
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.arrays import Array
from robustam_cli.base.binary import Content
from robustam_cli.corpus.io.audio_formats.sndfile import (
    Piece,
    library_errors,
    open_file,
    open_sndfile,
    read_blocks,
)
from robustam_cli.corpus.io.audio_formats.source import Remembered, Source, joined, truncated
from robustam_cli.corpus.io.audio_formats.tags import after_tags

log = logging.getLogger(__name__)

RATES = (44100, 48000, 32000)  # of MPEG 1
KILOBITS = {  # by whether it is MPEG 1, and the layer
    (True, 1): (32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448),
    (True, 2): (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    (True, 3): (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    (False, 1): (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    (False, 2): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    (False, 3): (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
SYNC = re.compile(rb"\xff[\xe2-\xff]|ID3")
HEAD = 1 << 14  # bytes
DECODER_DELAY = 529  # samples
RESERVOIR = 511  # bytes of earlier frames in which a frame's data may start
WARM_UP = 2  # frames that fill the decoder's filters
CYCLE = 8  # frames after which they round in the same way again
STRETCH = 2000  # frames that are decoded at a time


class Frame(NamedTuple):
    """What a frame's four bytes of header say (ISO 11172-3 and 13818-3)."""

    form: tuple[int, int, int]  # the rate, samples and channels, which a decoder cannot change in mid-stream
    size: int
    side: int  # where Layer III's side information starts
    body: int  # and where it ends; 0 in other layers


class Run(NamedTuple):
    form: tuple[int, int, int]
    offsets: "array[int]"  # of its frames
    unheard: int  # frames at its start that only feed the decoder


class Layout(NamedTuple):
    runs: list[Run]
    delay: int  # samples to drop from the start
    padding: int  # and from the end


@functools.lru_cache(4096)
def parse_header(header: bytes) -> Frame | None:
    if len(header) < 4 or header[0] != 0xFF or header[1] < 0xE0:
        return None
    version, layer = header[1] >> 3 & 3, 4 - (header[1] >> 1 & 3)
    speed, rate_code, padded = header[2] >> 4, header[2] >> 2 & 3, header[2] >> 1 & 1
    if version == 1 or layer == 4 or speed in (0, 15) or rate_code == 3:
        return None
    is_first, channels = version == 3, 1 if header[3] >> 6 == 3 else 2
    rate = RATES[rate_code] >> {3: 0, 2: 1, 0: 2}[version]
    samples = 384 if layer == 1 else 1152 if is_first or layer == 2 else 576
    slot = 4 if layer == 1 else 1
    size = (125 * samples * KILOBITS[is_first, layer][speed - 1] // (rate * slot) + padded) * slot
    side = 4 if header[1] & 1 else 6
    body = side + ((17, 32) if is_first else (9, 17))[channels - 1] if layer == 3 else 0
    return Frame((rate, samples, channels), size, side, body)


def is_cut_from_a_stream(content: Content) -> bool:
    """Such a file starts in the middle of a frame, or after padding."""
    head = content[:HEAD]
    return _next_frame(head, 0) < min(HEAD, len(head)) // 2


def open_mp3(content: Content, path: str | Path) -> Source:
    runs, delay, padding = _layout(content, path)
    if not runs:
        source = open_sndfile(content, path)  # It may be in the free format, whose frames state no size.
        return source._replace(length=sum(map(len, source.read(0, source.length))))
    whole = joined([_open_run(content, path, run) for run in runs], path)
    length = max(0, whole.length - delay - padding)
    return whole._replace(length=length, read=lambda first, count: whole.read(first + delay, count))


@Remembered
def _layout(content: Content, path: str | Path) -> Layout:
    runs: list[Run] = []
    info, found, lost = None, 0, 0
    position, size = after_tags(content), len(content)
    while position < size:
        frame = parse_header(content[position : position + 4])
        if not frame or not runs or frame.form != runs[-1].form:
            gap, start = position, after_tags(content, position)
            if (position := _next_frame(content, start)) >= size:
                break
            frame = parse_header(content[position : position + 4])
            assert frame
            lost += len(content[start:position].strip(b"\0")) if runs else 0
            noted = _info_frame(content[position : position + frame.size], frame)
            if not runs:
                info = noted
            # After a tag comes a new recording. FFmpeg drops its first frame, which holds notes or the encoder's delay.
            is_later = bool(runs) and start > gap
            if not runs or frame.form != runs[-1].form or (is_later and not noted):
                runs.append(Run(frame.form, array("q"), int(is_later and not noted)))
            if noted and (is_later or not runs[-1].offsets):
                position += frame.size
                continue
        runs[-1].offsets.append(position)
        position += frame.size
        found += 1
    promised, delay, padding = info or (0, 0, 0)
    if found < promised - 1 or (position > size and found <= promised):
        raise truncated(path, f"it promises {promised} frames of MP3 and holds {found - (position > size)}")
    if lost > RESERVOIR:
        log.warning("%s: %d bytes amid its audio are damaged, and are left out.", path, lost)
    return Layout([run for run in runs if run.offsets], delay, padding if found == promised else 0)


def _next_frame(content: Content, position: int) -> int:
    """Chance can mimic a header, so two more of its form must follow, unless the audio ends first."""
    while found := SYNC.search(content, position):
        position = at = found.start()
        first = parse_header(content[at : at + 4])
        for _ in range(3):
            frame = parse_header(content[at : at + 4])
            if not first or not frame or frame.form != first.form:
                break
            at += frame.size
            if at == len(content) or after_tags(content, at) > at:
                return position
        else:
            return position
        position = max(position + 1, after_tags(content, position))
    return len(content)


def _info_frame(content: bytes, frame: Frame) -> tuple[int, int, int] | None:
    """The frames, delay and padding that an encoder has noted in a first frame, which holds no audio."""
    if content[36:40] == b"VBRI":
        return 0, 0, 0
    tag = content[frame.body - frame.side + 4 :]
    if not frame.body or tag[:4] not in (b"Xing", b"Info") or len(tag) < 12:
        return None
    frames = int.from_bytes(tag[8:12]) if tag[7] & 1 else 0
    encoder = tag[8 + sum(size for bit, size in enumerate((4, 4, 100, 4)) if tag[7] >> bit & 1) :]
    if encoder[:4] not in (b"LAME", b"Lavf", b"Lavc"):
        return frames, 0, 0
    delay, padding = divmod(int.from_bytes(encoder[21:24]), 1 << 12)
    return frames, delay + DECODER_DELAY, max(0, padding - DECODER_DELAY)


def _open_run(content: Content, path: str | Path, run: Run) -> Source:
    rate, samples, channels = run.form

    def read(first: int, count: int) -> Iterator[Array]:
        first += run.unheard * samples
        end = first + count
        while first < end:
            stop = min(end, (first // samples + STRETCH) * samples)
            start, pieces = _stretch(content, run, first // samples, -(-stop // samples))
            with library_errors(path), open_file(content, path, pieces) as file:
                file.read(first - start * samples, "float32")
                yield from read_blocks(file, stop - first, path)
            first = stop

    return Source((len(run.offsets) - run.unheard) * samples, rate, channels, read)


def _stretch(content: Content, run: Run, first: int, end: int) -> tuple[int, list[Piece]]:
    """A stream in which these frames sound as they do in the whole, and the number of the frame that starts it."""

    def frame(index: int) -> tuple[Frame, bytes]:
        at = run.offsets[index]
        header = parse_header(content[at : at + 4])
        assert header
        return header, content[at : at + header.size].ljust(header.size, b"\0")

    start, stored = max(0, first - WARM_UP), 0
    while start and (stored < RESERVOIR or start % CYCLE):
        header = frame(start := start - 1)[0]
        stored += header.size - header.body
    frames, stored = [], 0
    for header, data in map(frame, range(start, end)):
        if stored < RESERVOIR and header.body:
            shift = 7 if run.form[1] == 1152 else 8
            if int.from_bytes(data[header.side : header.side + 2]) >> shift > stored:
                # Its data starts before the stream does. It is made silent, and only hands on what is stored.
                silent = (stored << shift).to_bytes(2).ljust(header.body - header.side, b"\0")
                data = data[: header.side] + silent + data[header.body :]
            stored += header.size - header.body
        frames.append(data)
    # Silent frames come first, so that the library trims nothing on its own account. It guesses the length from
    # the first frame's size, and reads no further, so more of them follow, as many as make the guess long enough.
    head = bytes([0xFF, frames[0][1] | 1, frames[0][2] & 0xFC, frames[0][3]])
    if frame(start)[0].body:
        head = head[:2] + bytes([head[2] & 0x0F | 0x10]) + head[3:]  # Layer III's smallest
    silent_frame = parse_header(head)
    assert silent_frame
    silence = head.ljust(silent_frame.size, b"\0")
    lacking = max(0, len(frames) - sum(map(len, frames)) // (len(silence) + 4))
    return start - CYCLE, [silence * CYCLE, *frames, silence * (lacking + 2)]
