"""The format of an audio file, told by its first bytes."""

import re

from robustam_cli.base.binary import Content
from robustam_cli.corpus.io.audio_formats.tags import after_tags

SIGNATURES = {
    "AVI": rb"RIFF....AVI ", "WAV": rb"RIFF|RIFX|RF64|BW64", "W64": rb"riff\x2e\x91", "FLAC": rb"fLaC",
    "OGG": rb"OggS", "NIST": rb"NIST_1A", "AIFF": rb"FORM....AIF", "SUNAU8": rb"\.snd", "CAF": rb"caff\0",
    "MP4": rb"\0...(?:ftyp|moov|wide)|....mdat", "MATROSKA": rb"\x1a\x45\xdf\xa3", "ASF": rb"\x30\x26\xb2\x75\x8e",
    "FLV": rb"FLV\x01", "AMR": rb"#!AMR", "WAVPACK": rb"wvpk", "APE": rb"MAC .[\x0e-\x10]", "TTA": rb"TTA1",
}  # fmt: skip
# Streams of frames. Their marks are so short that raw samples, or HTK's header, may begin the same way.
STREAMS = {
    "AAC": rb"\xff[\xf0\xf1\xf8\xf9]", "MP3": rb"\xff[\xe0-\xff]", "AC3": rb"\x0b\x77", "MPEG": rb"\0\0\x01\xba",
    "MPEGTS": rb"(?:....)?G.{187}(?:....)?G.{187}(?:....)?G",
}  # fmt: skip
AUDIO_EXTENSIONS = ("wav", "flac", "ogg", "opus", "sph", "nist", "mp3", "aiff", "aif", "au", "raw")
HEAD = 400  # bytes


def _any_of(patterns: dict[str, bytes]) -> re.Pattern[bytes]:
    return re.compile(
        b"|".join(b"(?P<%b>%b)" % (name.encode(), p) for name, p in patterns.items()), re.DOTALL
    )


_SIGNED, _STREAMED = _any_of(SIGNATURES), _any_of(STREAMS)


def format_name(content: Content) -> str | None:
    """None unless the file says what it is."""
    start = after_tags(content) if content[:3] == b"ID3" else 0
    if found := _SIGNED.match(content[start : start + 16]):
        return found.lastgroup
    return (stream_format(content[start : start + HEAD]) or "MP3") if start else None


def has_audio_signature(content: Content) -> bool:
    return format_name(content) is not None


def stream_format(content: Content) -> str | None:
    found = _STREAMED.match(content[:HEAD])
    return found.lastgroup if found and (found.lastgroup != "MPEGTS" or b"\0" in found[0]) else None
