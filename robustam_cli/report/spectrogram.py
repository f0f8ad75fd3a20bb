"""An utterance's spectrogram with its words and phones, as a picture that needs no plotting library."""

import base64
import struct
import zlib
from collections.abc import Sequence

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.corpus.io.audio import Audio
from robustam_cli.corpus.io.intervals import Row
from robustam_cli.report.markup import Content, Html, tag
from robustam_cli.workflows.doubts import DOUBTFUL

PIXELS_A_SECOND = 300
HEIGHT, TIER = 150, 22  # pixels
TOP_FREQUENCY = 7000.0
WINDOW = 0.006  # seconds, for a broad band
RANGE = 55.0  # dB


def spectrogram(audio: Audio | None, start: float, end: float, rows: Sequence[Row]) -> Html:
    """`audio` runs from `start` to `end`, in the seconds of the rows."""
    width, marks = max(1, round((end - start) * PIXELS_A_SECOND)), list[Content]()
    top = HEIGHT if audio else 0
    if audio:
        picture = base64.b64encode(_png(_greys(audio, width))).decode()
        size = {"width": str(width), "height": str(HEIGHT)}
        marks.append(
            tag("image", href=f"data:image/png;base64,{picture}", preserveAspectRatio="none", **size)
        )
    for row in (row for row in rows if row.end >= start and row.start <= end):
        left, right = (round((min(max(time, start), end) - start) * PIXELS_A_SECOND, 1) for time in row[4:6])
        y = top + TIER * (row.tier != "phone")
        text = (
            row.phone if row.tier == "phone" else row.word if row.tier == "word" else f"{row.tier} {row.word}"
        )
        hint = tag("title", f"{text}: {row.start:.3f} to {row.end:.3f} s, confidence {row.confidence:.2f}")
        style = "rect.doubted" if row.confidence < DOUBTFUL else "rect.interval"
        marks.append(
            tag(style, hint, x=str(left), y=y, width=str(max(round(right - left, 1), 3)), height=TIER)
        )
        marks.append(tag("text.middle.label", text, x=str((left + right) / 2), y=y + 15))
        marks += [
            tag("line.boundary", x1=str(x), x2=str(x), y1=0, y2=top)
            for x in (left, right)
            if row.tier == "word"
        ]
    seconds = np.arange(np.ceil(start * 2) / 2, end - 0.1, 0.5).tolist()
    marks += [
        tag("text", f"{s:.1f} s", x=f"{(s - start) * PIXELS_A_SECOND:.1f}", y=top + 2 * TIER + 14)
        for s in seconds
    ]
    box = f"0 0 {width} {top + 2 * TIER + 20}"
    return tag("div.table", tag("svg", marks, viewBox=box, style=f"width:{width}px", role="img"))


def _greys(audio: Audio, width: int) -> Array:
    """[frequencies from the top, width], with the loud parts dark."""
    size = max(8, round(WINDOW * audio.rate))
    signal = np.pad(np.diff(audio.samples.astype(float), prepend=0), size)
    starts = np.linspace(0, len(audio.samples), width, endpoint=False).astype(int) + size // 2
    spectra = np.abs(np.fft.rfft(signal[starts[:, None] + np.arange(size)] * np.hanning(size), 3 * size))
    levels = 20 * np.log10(spectra[:, : round(TOP_FREQUENCY / audio.rate * 3 * size)] + 1e-3)
    shades = np.clip((levels.max() - levels) / RANGE, 0, 1)
    return (np.round(shades * 15) * 17).astype(np.uint8).T[::-1]


def _png(greys: Array) -> bytes:
    def chunk(kind: bytes, body: bytes) -> bytes:
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    head = struct.pack(">IIBBBBB", greys.shape[1], greys.shape[0], 8, 0, 0, 0, 0)
    body = zlib.compress(np.pad(greys, ((0, 0), (1, 0))).tobytes())
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", head) + chunk(b"IDAT", body) + chunk(b"IEND", b"")
