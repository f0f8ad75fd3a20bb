"""Kaldi data directories: wav.scp, and perhaps text, utt2spk, segments and reco2file_and_channel."""

import logging
import re
from collections import Counter
from pathlib import Path

from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.text import composed, read_lines
from robustam_cli.corpus.channels import parse_channel
from robustam_cli.corpus.io.segments import Segment, read_segments, read_sides
from robustam_cli.corpus.io.speakers import read_speakers
from robustam_cli.corpus.layouts.recording import Recording, absolute, locate
from robustam_cli.language.io.sentences import words_of

log = logging.getLogger(__name__)

ARCHIVE = re.compile(r".*\.ark:[0-9]+")


def read_kaldi(folder: Path) -> list[Recording]:
    """Commands in wav.scp are only noted."""
    script, text, utt2spk, cuts = (folder / name for name in ("wav.scp", "text", "utt2spk", "segments"))
    table = _read_table(script)
    if not table:
        raise InputError("is empty. Give an utterance and its audio file on each line.", script)
    bases = [absolute(folder), *absolute(folder).parents[:2], Path.cwd()]
    audio = {name: _recording(name, value, bases, script, line) for name, (value, line) in table.items()}
    if (sides := folder / "reco2file_and_channel").exists():
        audio = _with_sides(audio, read_sides(sides))
    if cuts.exists():
        audio = {name: _part(name, segment, audio) for name, segment in read_segments(cuts).items()}
    words = {name: words_of(value) for name, (value, _) in _read_table(text).items()} if text.exists() else {}
    if extra := [name for name in words if name not in audio]:
        log.warning("%s: left out, as there is no audio for them: %s.", text, listing(extra))
    speakers = read_speakers(utt2spk) if utt2spk.exists() else {name: name for name in audio}
    if missing := [name for name in audio if name not in speakers]:
        raise InputError(f"has no speaker for {listing(missing)}. Add a line for each.", utt2spk)
    return [r._replace(words=words.get(name), speaker=speakers[name]) for name, r in audio.items()]


def _part(name: str, segment: Segment, recordings: dict[str, Recording]) -> Recording:
    if segment.recording not in recordings:
        raise InputError(f'the recording "{segment.recording}" is not in wav.scp. Add it.', segment.place)
    whole = recordings[segment.recording]
    return whole._replace(
        name=name, segment=segment, channel=whole.channel if segment.channel is None else segment.channel
    )


def _with_sides(recordings: dict[str, Recording], sides: dict[str, tuple[str, str]]) -> dict[str, Recording]:
    """Two sides of one audio file are its channels. More often a command has parted them already."""
    users = Counter(recording.path for recording in recordings.values())
    return {
        name: r._replace(
            side=sides[name], channel=parse_channel(sides[name][1]) if users[r.path] > 1 else None
        )
        if name in sides
        else r
        for name, r in recordings.items()
    }


def _read_table(path: Path) -> dict[str, tuple[str, int]]:
    """For each key, the rest of its line and that line's number."""
    table: dict[str, tuple[str, int]] = {}
    for number, line in read_lines(path):
        key, *rest = line.split(None, 1)
        _, first = table.setdefault(composed(key), ("".join(rest), number))
        if first != number:
            raise InputError(f'"{key}" is also on line {first}. Keep one of them.', path, number)
    return table


def _recording(name: str, value: str, bases: list[Path], script: Path, line: int) -> Recording:
    recording = Recording(name, value, None, name, f"{script}:{line}")
    if value.endswith("|"):
        return recording._replace(path=value[:-1].strip(), is_command=True)
    if not value or ARCHIVE.fullmatch(value):
        raise InputError("names no audio file. Give an utterance, then a file of its own.", script, line)
    if len(value) > 2 and value[0] == value[-1] and value[0] in "\"'":
        value = value[1:-1]
    return recording._replace(path=locate(value, bases))
