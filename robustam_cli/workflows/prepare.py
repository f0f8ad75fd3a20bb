"""From a corpus in someone else's layout, or from part of one of ours, to a data directory."""

import logging
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError, UnusableUtterance, listing, nearest
from robustam_cli.base.output import together
from robustam_cli.corpus.directory import DataDirectory, Recordings, subset_data, write_data
from robustam_cli.corpus.io.script import is_file, utterance_of
from robustam_cli.corpus.io.speakers import assign_speakers, read_speaker_list
from robustam_cli.corpus.layouts.folder import read_folder
from robustam_cli.corpus.layouts.kaldi import read_kaldi
from robustam_cli.corpus.layouts.praat import Channels
from robustam_cli.corpus.layouts.recording import KINDS_OF_CORPUS, RESERVED, Recording
from robustam_cli.corpus.layouts.sphinx import read_sphinx
from robustam_cli.corpus.layouts.table import TABLE_EXTENSIONS, read_table
from robustam_cli.corpus.tally import MAX_SKIPPED, Tally
from robustam_cli.language.io.dictionary import read_dictionary
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.punctuation import Tokeniser, are_phones, marks_length
from robustam_cli.workflows.prepare_audio import Cutter, run_commands

log = logging.getLogger(__name__)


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


class Reading(NamedTuple):
    """How to take a corpus's transcripts and audio."""

    dictionaries: Sequence[Path] = ()
    keep_punctuation: bool = False
    tiers: Sequence[str] = ()
    run_commands: bool = False
    channel: int | None = None  # for the utterances that name none
    tiers_are_channels: bool = False
    lexicon: Lexicon | None = None  # in place of `dictionaries`, if they have been read
    are_words: bool = False  # even if they look like phones


EVERYONE, AS_USUAL = SpeakerChoice(), Reading()


def prepare_data(
    source: Path,
    output: Path,
    choice: SpeakerChoice = EVERYONE,
    speaker_file: Path | None = None,
    speaker_mask: str | None = None,
    max_skipped: float = MAX_SKIPPED,
    reading: Reading = AS_USUAL,
) -> Prepared:
    """`speaker_file` or `speaker_mask` replaces the corpus's own account of who spoke."""
    data = DataDirectory(source)
    if data.exists():
        if reading.dictionaries or reading.tiers or reading.channel is not None or reading.tiers_are_channels:
            raise InputError(
                "is prepared already, so --dict, --tier and --channel do not apply. Give the corpus.", source
            )
        given = speaker_file or speaker_mask
        speakers = assign_speakers(data.utterances(), speaker_file, speaker_mask) if given else None
        return _take_subset(data, output, choice, speakers or data.speakers())
    DataDirectory(output).check_destination()
    recordings = _with_names_checked(read_corpus(source, reading))
    if speaker_file or speaker_mask:
        utterances = [utterance_of(r.path)._replace(name=r.name) for r in recordings]
        speakers = assign_speakers(utterances, speaker_file, speaker_mask)
        recordings = [r._replace(speaker=speakers[r.name]) for r in recordings]
    chosen = choice.among({r.speaker for r in recordings})
    recordings = [r for r in recordings if r.speaker in chosen]
    if not reading.keep_punctuation:
        recordings = _as_spoken(recordings, reading)
    recordings = _with_audio_checked(recordings, reading)
    with together(output):
        cutter = Cutter()
        return _write(run_commands(recordings, output / "audio", cutter), cutter, output, max_skipped)


def read_corpus(source: Path, reading: Reading = AS_USUAL) -> list[Recording]:
    if not source.exists():
        raise InputError("no such file or folder. Check the path.", source)
    if source.is_dir() and not (source / "wav.scp").exists():
        channels = Channels.HEARD if reading.channel is None else Channels.NOT
        return read_folder(
            source, reading.tiers, Channels.IN_ORDER if reading.tiers_are_channels else channels
        )
    if reading.tiers or reading.tiers_are_channels:
        option = "--tier" if reading.tiers else "--channel tiers"
        raise InputError(f"is not a folder of TextGrids, so {option} does not apply. Leave it out.", source)
    if source.is_dir():
        return read_kaldi(source)
    if source.suffix == ".transcription" or source.with_suffix(".fileids").exists():
        return read_sphinx(source.with_suffix(".transcription") if source.suffix == ".fileids" else source)
    if source.suffix.lower() in TABLE_EXTENSIONS:
        return read_table(source)
    raise InputError(f"is not a corpus. {KINDS_OF_CORPUS}", source)


def _as_spoken(recordings: list[Recording], reading: Reading) -> list[Recording]:
    lexicon = read_dictionary(reading.dictionaries) if reading.dictionaries else reading.lexicon
    if not (lexicon or reading.are_words) and are_phones([r.words for r in recordings if r.words]):
        log.info("The transcripts look like phones, so signs such as : and ? are kept.")
        return recordings
    keep_colons = not lexicon and marks_length(word for r in recordings for word in r.words or ())
    if keep_colons:
        log.info("A colon stands inside words or before stops, so it is kept everywhere as a mark of length.")
    tokeniser = Tokeniser(lexicon, keep_colons)
    recordings = [r._replace(words=r.words and tokeniser(r.words)) for r in recordings]
    if tokeniser.changed and not reading.are_words:
        log.info(
            "Punctuation was taken from %s. To keep it, pass %s--keep-punctuation.",
            listing([f"`{token}`" for token in tokeniser.changed], 4),
            "" if lexicon else "a --dict that has those words, or ",
        )
    return recordings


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


def _with_names_checked(recordings: list[Recording]) -> list[Recording]:
    first: dict[str, Recording] = {}
    for recording in recordings:
        name = recording.name
        if first.setdefault(name, recording) is not recording:
            raise InputError(
                f'"{name}" is also the name of {first[name].place}. Rename one.', recording.place
            )
        if reserved := RESERVED.search(name):
            fault = f"the name {name!r} has {reserved[0]!r}, which means something else in HTK's files"
            first[name] = recording._replace(fault=f"{recording.place}: {fault}. Rename the utterance.")
    return list(first.values())


def _with_audio_checked(recordings: list[Recording], reading: Reading) -> list[Recording]:
    if not reading.run_commands and (command := next((r for r in recordings if r.is_command), None)):
        raise InputError(
            f"holds a command, `{command.path[:200]}`, which is not run unasked. Name the audio file itself or, "
            "if you trust every command there, pass --run-commands.",
            command.place,
        )
    heard = {
        f"{r.speaker} on channel {r.channel + 1}": 0
        for r in recordings
        if r.tier is not None and r.channel is not None
    }
    if heard:
        log.info(
            "Each tier is read from its own channel: %s. To change that, pass --channel.",
            listing(list(heard), 4),
        )

    def checked(r: Recording) -> Recording:
        if not (r.fault or r.is_command or is_file(r.path)):
            cure = "Correct or remove the line." if r.place != r.path else "Mend or remove the link."
            return r._replace(fault=f"{r.place}: the audio of {r.name}, {r.path}, is missing. {cure}")
        return r._replace(channel=reading.channel) if r.channel is None and reading.channel is not None else r

    return list(map(checked, recordings))


def _write(recordings: list[Recording], cut: Cutter, output: Path, max_skipped: float) -> Prepared:
    transcribed = any(r.words is not None for r in recordings)
    tally, kept, utterances = Tally(), [], []
    for r in recordings:
        if r.fault:
            tally.skip(r.name, r.fault)
            continue
        try:
            if transcribed and r.words is None:
                raise UnusableUtterance("it has no transcript")
            span, segment = cut(r.path, r.segment) if r.segment else (None, None)
        except UnusableUtterance as reason:
            tally.skip(r.name, f"{reason} ({(r.segment and r.segment.place) or r.place})")
        else:
            tally.utterances += 1
            kept.append(r._replace(segment=segment))
            utterances.append(utterance_of(r.path, span=span)._replace(name=r.name, channel=r.channel))
    tally.check(max_skipped)
    if not transcribed:
        log.warning(
            "There are no transcripts, so this data serves only to decode, or for train --untranscribed. "
            "If they are in a table, give the table as the source."
        )
    transcripts = {r.name: r.words for r in kept if r.words is not None}
    if empty := [name for name, words in transcripts.items() if not words]:
        log.warning("These have an empty transcript, so they count as silence: %s.", listing(empty))
    speakers = {r.name: r.speaker for r in kept}
    write_data(output, utterances, transcripts, speakers, _recordings(kept))
    words = sum(map(len, transcripts.values()))
    return Prepared(len(kept), len(set(speakers.values())), words, len(tally.skipped))


def _recordings(kept: list[Recording]) -> Recordings:
    tiers: dict[str, dict[str, None]] = {}
    for r in sorted((r for r in kept if r.tier is not None), key=lambda r: r.tier or 0):
        tiers.setdefault(r.whole_name, {})[r.speaker] = None
    return Recordings(
        {r.name: r.segment for r in kept if r.segment},
        dict(_side(r, *r.side) for r in kept if r.side),
        {name: list(speakers) for name, speakers in tiers.items() if len(speakers) > 1},
        {r.name: r.typed for r in kept if r.typed},
    )


def _side(r: Recording, file: str, channel: str) -> tuple[str, tuple[str, str]]:
    """Kaldi gives each recording a side. A table gives each utterance a channel, and names no file."""
    return (r.whole_name, (file, channel)) if file else (r.name, (r.whole_name, channel))
