"""A tree of audio files, each with a .lab, .txt, .TextGrid or .eaf transcript beside it."""

import logging
import os
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.text import composed
from robustam_cli.corpus.io.script import split_file_name
from robustam_cli.corpus.io.signatures import AUDIO_EXTENSIONS
from robustam_cli.corpus.io.textgrid import Interval
from robustam_cli.corpus.layouts.praat import Channels, cut_up, read_annotated
from robustam_cli.corpus.layouts.recording import (
    KINDS_OF_CORPUS,
    MEDIA_EXTENSIONS,
    Recording,
    absolute,
    prefixed,
)
from robustam_cli.corpus.layouts.transcript import read_transcript

log = logging.getLogger(__name__)

TRANSCRIPT_EXTENSIONS = ("lab", "txt", "textgrid", "eaf")  # in order of preference


class Pair(NamedTuple):
    stem: str
    audio: list[str]  # the names of the files; there should be one
    transcript: Path | None
    is_media: bool


def read_folder(root: Path, tiers: Collection[str], channels: Channels) -> list[Recording]:
    """The speaker is the folder that holds the audio, or a TextGrid's tier. `tiers` chooses among those."""
    root = absolute(root)
    found = {folder: pairs for folder, files in _walk(root) if (pairs := _pair(folder, files, bool(tiers)))}
    if not found:
        raise InputError(f"holds no audio. {KINDS_OF_CORPUS}", root)
    found = _without_stray_media(found)
    recordings: list[Recording] = []
    prefixes: list[str] = []
    for folder, speaker in _speakers(root, list(found)).items():
        for stem, (audio, *others), text, _ in found[folder]:
            whole = Recording(stem, str(folder / audio), None, speaker, str(folder / audio))
            try:
                if others:
                    raise InputError(f"{audio} and {others[0]} share a name. Move one of them away.", folder)
                recordings += _utterances(whole, text, tiers, channels) if text else [whole]
            except InputError as error:
                recordings.append(whole._replace(fault=str(error)))
        prefixes += [speaker] * (len(recordings) - len(prefixes))
    if tiers and not any(recording.segment or recording.fault for recording in recordings):
        raise InputError(f"no TextGrid has text in a tier called {listing(list(tiers))}. Check --tier.", root)
    return prefixed(recordings, prefixes)


def corpus_files(root: Path, output: Path) -> list[Path]:
    """All that a reading of the corpus may look at, less those of an `output` that is a folder below `root`."""
    top, output = absolute(root), absolute(output)
    holds_corpus = top.is_relative_to(output)
    return [
        folder / name
        for folder, files in _walk(top)
        if holds_corpus or not folder.is_relative_to(output)
        for name in files
    ]


def _utterances(whole: Recording, text: Path, tiers: Collection[str], channels: Channels) -> list[Recording]:
    if text.suffix.lower() in (".textgrid", ".eaf"):
        return read_annotated(whole, text, tiers, channels)
    said = read_transcript(text, Path(whole.path))
    if parts := cut_up([(each, whole) for each in said if isinstance(each, Interval)], text):
        return parts if parts[1:] else [parts[0]._replace(name=whole.name)]
    return [whole._replace(words=[word for word in said if isinstance(word, str)])]


def _without_stray_media(found: dict[Path, list[Pair]]) -> dict[Path, list[Pair]]:
    """Videos and the like often lie about in a corpus of audio files, and are no part of it."""
    pairs = [pair for own in found.values() for pair in own]
    if all(pair.is_media for pair in pairs) or not any(pair.transcript for pair in pairs):
        return found
    if stray := [pair.audio[0] for pair in pairs if pair.is_media and not pair.transcript]:
        log.warning("These are left out, as no transcript shares their names: %s.", listing(stray))
    kept = {
        folder: [pair for pair in own if pair.transcript or not pair.is_media]
        for folder, own in found.items()
    }
    return {folder: own for folder, own in kept.items() if own}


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


def _pair(folder: Path, files: list[str], prefer_textgrids: bool) -> list[Pair]:
    """The recordings in one folder."""
    audio: dict[str, list[str]] = {}
    media: dict[str, list[str]] = {}
    texts: dict[str, dict[str, Path]] = {}
    for file in files:
        _, stem, extension = split_file_name(composed(file))
        extension = extension.lower()
        if extension in AUDIO_EXTENSIONS + MEDIA_EXTENSIONS:
            (audio if extension in AUDIO_EXTENSIONS else media).setdefault(stem, []).append(file)
        if extension in TRANSCRIPT_EXTENSIONS:
            texts.setdefault(stem, {})[extension] = folder / file
    order = ("textgrid", "eaf") * prefer_textgrids + TRANSCRIPT_EXTENSIONS
    best = {stem: choices[min(choices, key=order.index)] for stem, choices in texts.items()}
    every = audio | {stem: names for stem, names in media.items() if stem not in audio}
    if every and (extra := [text.name for stem, text in best.items() if stem not in every]):
        log.warning("%s: left out, as no audio shares their names: %s.", folder, listing(extra))
    return [Pair(stem, names, best.get(stem), stem not in audio) for stem, names in every.items()]


def _speakers(root: Path, folders: list[Path]) -> dict[Path, str]:
    """Each folder's own name or, if two share one, its whole path below the root."""
    if len({folder.name for folder in folders}) == len(folders):
        return {folder: composed(folder.name) or "speaker" for folder in folders}
    return {folder: composed("_".join(folder.relative_to(root).parts) or root.name) for folder in folders}
