"""What every corpus layout is read into."""

import os
from pathlib import Path
from typing import NamedTuple

AUDIO_EXTENSIONS = ("wav", "flac", "ogg", "opus", "sph", "nist", "mp3", "aiff", "aif", "au", "raw")


class Recording(NamedTuple):
    name: str
    path: str  # the audio, which may turn out to be missing
    words: list[str] | None  # None if there is no transcript
    speaker: str
    source: str  # the file, and line if any, that lists it


def absolute(path: str | Path) -> Path:
    """The path from the root, with links left as they are."""
    return Path(os.path.abspath(path))  # noqa: PTH100
