"""What every corpus layout is read into."""

import logging
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.text import on_disk
from robustam_cli.corpus.io.script import is_file
from robustam_cli.corpus.io.segments import Segment
from robustam_cli.corpus.io.typed import Typed
from robustam_cli.language.spelling import visible

log = logging.getLogger(__name__)

# Where a plain audio file has the same name, as the sound of a video often does, it is taken and these are not.
MEDIA_EXTENSIONS = (
    "oga", "aifc", "caf", "w64", "rf64", "bwf", "mp2", "m4a", "m4b", "aac", "wma", "amr", "wv", "mka", "ac3",
    "mp4", "mov", "m4v", "3gp", "webm", "mkv", "avi", "wmv", "mpg", "mpeg", "mts", "m2ts", "flv", "ogv",
)  # fmt: skip
KINDS_OF_CORPUS = (
    "Give a folder of recordings, a CSV or TSV table, a Kaldi directory or a Sphinx .transcription."
)
RESERVED = re.compile(r"[/=*?\n\r\0]")  # in scripts or in an MLF's patterns
FROM_WINDOWS = re.compile(r"[A-Za-z]:[\\/]|\\\\")


class Recording(NamedTuple):
    """The audio and the words of one utterance."""

    name: str
    path: str  # the audio, which may turn out to be missing
    words: list[str] | None  # None if there is no transcript
    speaker: str
    place: str  # the file, and line if any, that lists it
    segment: Segment | None = None  # if it is only a part of the audio
    is_command: bool = False  # `path` is a shell command that prints the audio
    channel: int | None = None
    fault: str = ""  # why it cannot be used
    tier: int | None = None  # its speaker's place among a TextGrid's tiers
    side: tuple[str, str] | None = None  # the file and channel by which NIST's tools know its recording
    typed: Typed | None = None

    @property
    def whole_name(self) -> str:
        """That of the recording that it is a part of, or else its own."""
        return self.segment.recording if self.segment else self.name


def locate(written: str, bases: Sequence[Path]) -> str:
    """A list made on another system may have backslashes and a drive, or spell accents otherwise than the disk."""
    parts = written.replace("\\", "/").split("/")
    forms = [written, "/".join(parts)]
    if FROM_WINDOWS.match(written):  # The corpus has moved, so only the end of the path can still hold.
        forms += ["/".join(parts[first:]) for first in range(1, len(parts)) if parts[first]]
    paths = (on_disk(base / form) for form in dict.fromkeys([*forms, visible(written)]) for base in bases)
    return next(filter(is_file, paths), written)


def absolute(path: str | Path) -> Path:
    """The path from the root, with links left as they are."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def prefixed(recordings: list[Recording], prefixes: list[str]) -> list[Recording]:
    """If files in different folders share a name, every name gets its prefix."""
    paths = {(r.whole_name, r.path) for r in recordings}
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
