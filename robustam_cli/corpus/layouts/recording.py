"""What every corpus layout is read into."""

import logging
import os
import re
from pathlib import Path
from typing import NamedTuple

from robustam_cli.corpus.io.segments import Segment

log = logging.getLogger(__name__)

AUDIO_EXTENSIONS = (
    *("wav", "flac", "ogg", "opus", "sph", "nist", "mp3", "aiff", "aif", "au", "raw"),
    *(
        "oga",
        "aifc",
        "caf",
        "w64",
        "rf64",
        "bwf",
        "mp2",
        "m4a",
        "m4b",
        "aac",
        "wma",
        "amr",
        "3gp",
        "wv",
        "mka",
        "ac3",
    ),
)
VIDEO_EXTENSIONS = (
    "mp4",
    "mov",
    "m4v",
    "webm",
    "mkv",
    "avi",
    "wmv",
    "mpg",
    "mpeg",
    "mts",
    "m2ts",
    "flv",
    "ogv",
)
KINDS_OF_CORPUS = (
    "Give a folder of recordings, a CSV or TSV table, a Kaldi directory or a Sphinx .transcription."
)
RESERVED = re.compile(r"[/=*?\n\r\0]")  # in scripts or in an MLF's patterns


class Recording(NamedTuple):
    """The audio and the words of one utterance."""

    name: str
    path: str  # the audio, which may turn out to be missing
    words: list[str] | None  # None if there is no transcript
    speaker: str
    place: str  # the file, and line if any, that lists it
    segment: Segment | None = None  # if it is only a part of the audio
    is_command: bool = False  # `path` is a shell command that prints the audio


def absolute(path: str | Path) -> Path:
    """The path from the root, with links left as they are."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def prefixed(recordings: list[Recording], prefixes: list[str]) -> list[Recording]:
    """If files in different folders share a name, every name gets its prefix."""
    paths = {(r.segment.recording if r.segment else r.name, r.path) for r in recordings}
    if len({name for name, _ in paths}) == len(paths):
        return recordings
    log.info("Files in different folders share names, so each utterance is called SPEAKER_NAME.")
    return [
        r._replace(
            name=f"{prefix}_{r.name}",
            segment=r.segment and r.segment._replace(recording=f"{prefix}_{r.segment.recording}"),
        )
        for r, prefix in zip(recordings, (RESERVED.sub("_", prefix) for prefix in prefixes), strict=True)
    ]
