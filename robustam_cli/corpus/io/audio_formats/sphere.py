"""NIST SPHERE files."""

import re
from pathlib import Path

from robustam_cli.base.binary import Content
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io.audio_formats.chunks import MOST_CHANNELS, true_size
from robustam_cli.corpus.io.audio_formats.pcm import WIDTHS, open_pcm
from robustam_cli.corpus.io.audio_formats.source import Source

START = re.compile(rb"NIST_1A\s+(\d{1,6})\s")
FIELD = re.compile(rb"^(\w+) -\w+ (\S+)", re.MULTILINE)
CODINGS = {"ulaw": "ULAW", "mu-law": "ULAW", "alaw": "ALAW"}
LINEAR = {1: "PCM_S8", 2: "PCM_16", 3: "PCM_24", 4: "PCM_32"}
SECTOR = 2048  # Files from tapes and discs are padded to a whole one.


def open_sphere(content: Content, path: str | Path) -> Source:
    damaged = InputError("its SPHERE header is truncated or damaged. Copy the file again.", path)
    start = START.match(content[:32])
    if not start or (offset := int(start[1])) > len(content):
        raise damaged
    fields = {name.decode(): value.decode("latin-1") for name, value in FIELD.findall(content[:offset])}
    name, byte_format = fields.get("sample_coding", "pcm"), fields.get("sample_byte_format", "01")
    if method := re.search("shorten|shortpack|wavpack", name + byte_format):
        raise InputError(f"is compressed by {method[0]}. Convert it with `sph2pipe -f wav`.", path)
    try:
        coding = LINEAR[int(fields.get("sample_n_bytes", 2))] if name == "pcm" else CODINGS[name]
        count, channels = int(fields.get("sample_count", 0)), int(fields.get("channel_count", 1))
        rate = float(fields["sample_rate"])
    except (KeyError, ValueError):
        raise damaged from None
    if not 0 < channels <= MOST_CHANNELS:
        raise damaged
    size, held = count * channels * WIDTHS[coding], len(content) - offset
    if not (size > 0 and 0 <= held - size < SECTOR):
        size = true_size(size, held, path)
    return open_pcm(
        content, path, (offset, size), coding, "<" if byte_format[0] == "0" else ">", channels, rate
    )
