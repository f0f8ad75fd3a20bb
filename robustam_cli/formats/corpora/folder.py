"""A tree of audio files, each with a .lab or .txt transcript beside it."""

import logging
import os
import re
from collections.abc import Iterator
from pathlib import Path

from robustam_cli.errors import InputError, listing
from robustam_cli.formats.corpora.recording import AUDIO_EXTENSIONS, Recording, absolute
from robustam_cli.formats.label_file import read_label_file
from robustam_cli.formats.script import split_file_name
from robustam_cli.formats.sentences import without_marks, words_of
from robustam_cli.formats.text import composed, read_text

log = logging.getLogger(__name__)

TRANSCRIPT_EXTENSIONS = ("lab", "txt")  # the first is preferred
TIMED_LINE = re.compile(r"^[ \t]*[0-9]+[ \t]+[0-9]{6,}[ \t]+\S", re.MULTILINE)


def read_folder(root: Path) -> list[Recording]:
    """The speaker is the folder that holds the audio. If names recur, each gets its speaker's in front."""
    root = absolute(root)
    found = {folder: pairs for folder, files in _walk(root) if (pairs := _pair(folder, files))}
    if not found:
        raise InputError(
            "holds no audio. Give a folder of recordings, a Kaldi directory or a Sphinx .transcription.", root
        )
    speakers = _speakers(root, list(found))
    recordings = [
        Recording(stem, str(audio), _read_words(text) if text else None, speakers[folder], str(audio))
        for folder, pairs in found.items()
        for stem, audio, text in pairs
    ]
    if len({recording.name for recording in recordings}) < len(recordings):
        log.info("Files in different folders share names, so each utterance is called SPEAKER_NAME.")
        return [recording._replace(name=f"{recording.speaker}_{recording.name}") for recording in recordings]
    return recordings


def _walk(root: Path) -> Iterator[tuple[Path, list[str]]]:
    """Each folder once, in order, through links but without hidden files."""

    def refuse(error: OSError) -> None:
        raise InputError(f"cannot be read: {error.strerror}. Check its permissions.", error.filename)

    seen = set()
    for folder, children, files in os.walk(root, onerror=refuse, followlinks=True):
        real = Path(folder).resolve()
        children[:] = [] if real in seen else sorted(name for name in children if name[0] != ".")
        if real not in seen:
            seen.add(real)
            yield Path(folder), sorted(name for name in files if name[0] != ".")


def _pair(folder: Path, files: list[str]) -> list[tuple[str, Path, Path | None]]:
    """The stem, audio and transcript of each recording in one folder."""
    audio: dict[str, str] = {}
    texts: dict[str, Path] = {}
    for file in files:
        _, stem, extension = split_file_name(composed(file))
        extension = extension.lower()
        if extension in AUDIO_EXTENSIONS and audio.setdefault(stem, file) != file:
            raise InputError(f"{audio[stem]} and {file} share a name. Move one of them away.", folder)
        if extension in TRANSCRIPT_EXTENSIONS and (
            stem not in texts or extension == TRANSCRIPT_EXTENSIONS[0]
        ):
            texts[stem] = folder / file
    if audio and (extra := [text.name for stem, text in texts.items() if stem not in audio]):
        log.warning("%s: left out, as no audio shares their names: %s.", folder, listing(extra))
    return [(stem, folder / file, texts.get(stem)) for stem, file in audio.items()]


def _speakers(root: Path, folders: list[Path]) -> dict[Path, str]:
    """Each folder's own name or, if two share one, its whole path below the root."""
    if len({folder.name for folder in folders}) == len(folders):
        return {folder: composed(folder.name) or "speaker" for folder in folders}
    return {folder: composed("_".join(folder.relative_to(root).parts) or root.name) for folder in folders}


def _read_words(path: Path) -> list[str]:
    """Running text, or the highest level of a label file with times."""
    text = read_text(path)
    if path.suffix.lower() != ".lab" or not TIMED_LINE.search(text):
        return words_of(text)
    labels = read_label_file(path).labels
    depth = max((len(label.levels) for label in labels), default=0)
    return without_marks(
        label.levels[-1][0] if depth else label.name for label in labels if len(label.levels) == depth
    )
