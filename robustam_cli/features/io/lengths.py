"""How many frames a file will give, judged by its header alone."""

import os
from typing import NamedTuple

from robustam_cli.base.binary import Span
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.utterance import TICKS_PER_SECOND
from robustam_cli.features.io.parameters import BASE_BITS, HEADER_SIZE, LAYOUTS, WAVEFORM

FRAME_RATE = 100  # a second, assumed for audio
RAW_RATE = 16_000  # assumed for audio with no header


class Length(NamedTuple):
    rows: int  # frames or samples
    frames_a_row: float = 1.0

    def frames(self, span: Span = None) -> int:
        return max(1, round((span[1] - span[0] + 1 if span else self.rows) * self.frames_a_row))


def measure(path: str) -> Length:
    """A file that cannot be read counts as empty. Whoever reads it later says why."""
    try:
        with open(path, "rb", buffering=0) as file:  # noqa: PTH123 (a Path costs more than the read)
            head, size = file.read(HEADER_SIZE), os.fstat(file.fileno()).st_size
    except (OSError, ValueError):
        return Length(0)
    if len(head) < HEADER_SIZE:
        return Length(0)
    for layout in LAYOUTS.values():
        rows, period, row_size, code = layout.unpack(head)
        if rows >= 0 and size - HEADER_SIZE - rows * row_size in (0, 2):  # 2 for a checksum
            is_waveform = code & BASE_BITS == WAVEFORM
            return Length(rows, FRAME_RATE * period / TICKS_PER_SECOND if is_waveform else 1.0)
    return _audio_length(path) or Length(size // 2, FRAME_RATE / RAW_RATE)


def _audio_length(path: str) -> Length | None:
    from robustam_cli.corpus.io.audio import probe_audio

    try:
        _, length, rate = probe_audio(path)
    except InputError:
        return None
    return Length(length, FRAME_RATE / rate)
