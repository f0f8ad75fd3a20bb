"""A tree of audio files, each with a .lab, .txt or .TextGrid transcript beside it."""

import logging
import os
import re
from collections.abc import Collection, Iterator
from pathlib import Path

from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.text import composed, read_text
from robustam_cli.corpus.io.label_file import read_label_file
from robustam_cli.corpus.io.script import split_file_name
from robustam_cli.corpus.layouts.praat import read_annotated
from robustam_cli.corpus.layouts.recording import (
    AUDIO_EXTENSIONS,
    KINDS_OF_CORPUS,
    Recording,
    absolute,
    prefixed,
)
from robustam_cli.language.io.sentences import without_marks, words_of

log = logging.getLogger(__name__)

TRANSCRIPT_EXTENSIONS = ("lab", "txt", "textgrid")  # in order of preference
TIMED_LINE = re.compile(r"^[ \t]*[0-9]+[ \t]+[0-9]{6,}[ \t]+\S", re.MULTILINE)


def read_folder(root: Path, tiers: Collection[str] = ()) -> list[Recording]:
    """The speaker is the folder that holds the audio, or a TextGrid's tier. `tiers` chooses among those."""
    root = absolute(root)
    found = {folder: pairs for folder, files in _walk(root) if (pairs := _pair(folder, files, bool(tiers)))}
    if not found:
        raise InputError(f"holds no audio. {KINDS_OF_CORPUS}", root)
    recordings: list[Recording] = []
    prefixes: list[str] = []
    for folder, speaker in _speakers(root, list(found)).items():
        for stem, audio, text in found[folder]:
            if text and text.suffix.lower() == ".textgrid":
                recordings += read_annotated(stem, audio, text, speaker, tiers)
            else:
                recordings.append(
                    Recording(stem, str(audio), _read_words(text) if text else None, speaker, str(audio))
                )
        prefixes += [speaker] * (len(recordings) - len(prefixes))
    if tiers and not any(recording.segment for recording in recordings):
        raise InputError(f"no TextGrid has text in a tier called {listing(list(tiers))}. Check --tier.", root)
    return prefixed(recordings, prefixes)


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


def _pair(folder: Path, files: list[str], prefer_textgrids: bool) -> list[tuple[str, Path, Path | None]]:
    """The stem, audio and transcript of each recording in one folder."""
    audio: dict[str, str] = {}
    texts: dict[str, dict[str, Path]] = {}
    for file in files:
        _, stem, extension = split_file_name(composed(file))
        extension = extension.lower()
        if extension in AUDIO_EXTENSIONS and audio.setdefault(stem, file) != file:
            raise InputError(f"{audio[stem]} and {file} share a name. Move one of them away.", folder)
        if extension in TRANSCRIPT_EXTENSIONS:
            texts.setdefault(stem, {})[extension] = folder / file
    order = ("textgrid",) * prefer_textgrids + TRANSCRIPT_EXTENSIONS
    best = {stem: choices[min(choices, key=order.index)] for stem, choices in texts.items()}
    if audio and (extra := [text.name for stem, text in best.items() if stem not in audio]):
        log.warning("%s: left out, as no audio shares their names: %s.", folder, listing(extra))
    return [(stem, folder / file, best.get(stem)) for stem, file in audio.items()]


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
