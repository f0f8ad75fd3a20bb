"""From a corpus in someone else's layout, or from part of one of ours, to a data directory."""

import logging
import re
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from robustam_cli.errors import InputError, listing, nearest
from robustam_cli.formats.corpora.folder import read_folder
from robustam_cli.formats.corpora.kaldi import read_kaldi
from robustam_cli.formats.corpora.recording import Recording
from robustam_cli.formats.corpora.sphinx import read_sphinx
from robustam_cli.formats.data import DataDirectory, subset_data, write_data
from robustam_cli.formats.script import is_file, utterance_of
from robustam_cli.formats.speakers import assign_speakers, read_speaker_list
from robustam_cli.model.tally import MAX_SKIPPED, Tally

log = logging.getLogger(__name__)

RESERVED = re.compile(r"[/=*?\n\r]")  # in scripts or in an MLF's patterns


class Prepared(NamedTuple):
    utterances: int
    speakers: int
    words: int
    skipped: int = 0


class SpeakerChoice(NamedTuple):
    """Files that list the speakers to keep and to leave out."""

    only: Path | None = None
    without: Path | None = None

    def among(self, speakers: Collection[str]) -> set[str]:
        chosen = _listed(self.only, speakers) if self.only else set(speakers)
        chosen -= _listed(self.without, speakers) if self.without else set()
        if not chosen:
            raise InputError("leaves no speaker. List fewer.", self.without)
        return chosen


EVERYONE = SpeakerChoice()


def prepare_data(
    source: Path,
    output: Path,
    choice: SpeakerChoice = EVERYONE,
    speaker_file: Path | None = None,
    speaker_mask: str | None = None,
    max_skipped: float = MAX_SKIPPED,
) -> Prepared:
    """`speaker_file` or `speaker_mask` replaces the corpus's own account of who spoke."""
    data = DataDirectory(source)
    if data.exists():
        given = speaker_file or speaker_mask
        speakers = assign_speakers(data.utterances(), speaker_file, speaker_mask) if given else None
        return _take_subset(data, output, choice, speakers or data.speakers())
    recordings = read_corpus(source)
    _check_names(recordings)
    if speaker_file or speaker_mask:
        utterances = [utterance_of(r.path)._replace(name=r.name) for r in recordings]
        speakers = assign_speakers(utterances, speaker_file, speaker_mask)
        recordings = [r._replace(speaker=speakers[r.name]) for r in recordings]
    chosen = choice.among({r.speaker for r in recordings})
    return _write([r for r in recordings if r.speaker in chosen], output, max_skipped)


def read_corpus(source: Path) -> list[Recording]:
    if not source.exists():
        raise InputError("no such file or folder. Check the path.", source)
    if source.is_dir():
        return read_kaldi(source) if (source / "wav.scp").exists() else read_folder(source)
    if source.suffix == ".transcription" or source.with_suffix(".fileids").exists():
        return read_sphinx(source.with_suffix(".transcription") if source.suffix == ".fileids" else source)
    raise InputError(
        "is not a corpus. Give a folder of recordings, a Kaldi directory or a Sphinx .transcription.", source
    )


def _listed(path: Path, speakers: Collection[str]) -> set[str]:
    names = read_speaker_list(path)
    unknown = [name for name in names if name not in speakers]
    if len(unknown) == len(names):
        raise InputError(
            f"names none of the corpus's speakers, who are {listing(sorted(speakers), 4)}. Correct the list."
            + nearest(names[0], speakers),
            path,
        )
    if unknown:
        log.warning("%s: the corpus has no speaker called %s.", path, listing(unknown))
    return set(names) - set(unknown)


def _take_subset(
    data: DataDirectory, output: Path, choice: SpeakerChoice, speakers: dict[str, str]
) -> Prepared:
    speakers = {u.name: speakers.get(u.name, u.name) for u in data.utterances()}
    chosen = choice.among(set(speakers.values()))
    names = [name for name, speaker in speakers.items() if speaker in chosen]
    subset = subset_data(data, names, output, speakers)
    entries = subset.labels().entries() if subset.label_path.exists() else []
    return Prepared(len(names), len(chosen), sum(len(transcript.labels) for _, transcript in entries))


def _check_names(recordings: list[Recording]) -> None:
    first: dict[str, Recording] = {}
    for recording in recordings:
        name = recording.name
        if reserved := RESERVED.search(name):
            fault = f"the name {name!r} has {reserved[0]!r}, which means something else in HTK's files"
            raise InputError(f"{fault}. Rename the utterance.", recording.source)
        if first.setdefault(name, recording) is not recording:
            raise InputError(
                f'"{name}" is also the name of {first[name].source}. Rename one.', recording.source
            )


def _write(recordings: list[Recording], output: Path, max_skipped: float) -> Prepared:
    if lost := [r for r in recordings if not is_file(r.path)]:
        others = f" So is that of {listing([r.name for r in lost[1:]])}." if lost[1:] else ""
        raise InputError(
            f"the audio of {lost[0].name}, {lost[0].path}, is missing.{others} Correct or remove the line.",
            lost[0].source,
        )
    transcripts = {r.name: r.words for r in recordings if r.words is not None}
    tally = Tally(len(transcripts))
    if transcripts:
        for recording in recordings:
            if recording.words is None:
                tally.skip(recording.name, f"it has no transcript ({recording.source})")
        tally.check(max_skipped)
        recordings = [r for r in recordings if r.words is not None]
    else:
        log.warning(
            "There are no transcripts, so this data serves only to decode, or for train --untranscribed."
        )
    if empty := [name for name, words in transcripts.items() if not words]:
        log.warning("These have an empty transcript, so they count as silence: %s.", listing(empty))
    speakers = {r.name: r.speaker for r in recordings}
    write_data(
        output, [utterance_of(r.path)._replace(name=r.name) for r in recordings], transcripts, speakers
    )
    words = sum(map(len, transcripts.values()))
    return Prepared(len(recordings), len(set(speakers.values())), words, len(tally.skipped))
