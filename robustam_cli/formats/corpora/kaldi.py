"""Kaldi data directories: wav.scp, and perhaps text and utt2spk."""

import logging
import re
from pathlib import Path

from robustam_cli.errors import InputError, listing
from robustam_cli.formats.corpora.recording import Recording, absolute
from robustam_cli.formats.script import is_file
from robustam_cli.formats.sentences import words_of
from robustam_cli.formats.speakers import read_speakers
from robustam_cli.formats.text import composed, read_lines

log = logging.getLogger(__name__)

ARCHIVE = re.compile(r".*\.ark:[0-9]+")


def read_kaldi(folder: Path) -> list[Recording]:
    script, text, utt2spk = folder / "wav.scp", folder / "text", folder / "utt2spk"
    if (folder / "segments").exists():
        raise InputError(
            "Kaldi's segments are not supported. Cut the recordings into one file an utterance.",
            folder / "segments",
        )
    audio = _read_table(script)
    if not audio:
        raise InputError("is empty. Give an utterance and its audio file on each line.", script)
    words = {name: words_of(value) for name, (value, _) in _read_table(text).items()} if text.exists() else {}
    if extra := [name for name in words if name not in audio]:
        log.warning("%s: left out, as wav.scp has no audio for them: %s.", text, listing(extra))
    speakers = read_speakers(utt2spk) if utt2spk.exists() else {name: name for name in audio}
    if missing := [name for name in audio if name not in speakers]:
        raise InputError(f"has no speaker for {listing(missing)}. Add a line for each.", utt2spk)
    bases = [absolute(folder), *absolute(folder).parents[:2], Path.cwd()]
    return [
        Recording(
            name, _locate(value, bases, script, line), words.get(name), speakers[name], f"{script}:{line}"
        )
        for name, (value, line) in audio.items()
    ]


def _read_table(path: Path) -> dict[str, tuple[str, int]]:
    """For each key, the rest of its line and that line's number."""
    table: dict[str, tuple[str, int]] = {}
    for number, line in read_lines(path):
        key, *rest = line.split(None, 1)
        _, first = table.setdefault(composed(key), ("".join(rest), number))
        if first != number:
            raise InputError(f'"{key}" is also on line {first}. Keep one of them.', path, number)
    return table


def _locate(value: str, bases: list[Path], script: Path, line: int) -> str:
    if value.endswith("|"):
        raise InputError(
            "holds a command, and commands are never run. Name the audio file itself.", script, line
        )
    if not value or ARCHIVE.fullmatch(value):
        raise InputError("names no audio file. Give an utterance, then a file of its own.", script, line)
    if len(value) > 2 and value[0] == value[-1] and value[0] in "\"'":
        value = value[1:-1]
    return next(filter(is_file, (str(base / value) for base in bases)), value)
