"""The whole way: prepare, find pronunciations, train or adapt, and align."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.base.output import batched, together
from robustam_cli.corpus.directory import DataDirectory
from robustam_cli.corpus.io.intervals import Row, read_rows, write_table
from robustam_cli.corpus.layouts.folder import corpus_files
from robustam_cli.corpus.layouts.recording import absolute
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.features.made_from import file_stamp
from robustam_cli.language.guessing import Guesser, Ways
from robustam_cli.model.model import Model
from robustam_cli.passes.runner import Runner
from robustam_cli.search.aligner import DEFAULT_BEAM
from robustam_cli.workflows.align import for_alignment, timed_turns
from robustam_cli.workflows.aligned_files import rows_of
from robustam_cli.workflows.aligned_tiers import TierFolder
from robustam_cli.workflows.aligning import Timed
from robustam_cli.workflows.checkpoints import digest
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.doubts import Doubts
from robustam_cli.workflows.prepare import Reading, prepare_data
from robustam_cli.workflows.pronouncing import guesser_of
from robustam_cli.workflows.textgrids.modelling import model_for
from robustam_cli.workflows.textgrids.place import Place
from robustam_cli.workflows.textgrids.words import find_pronunciations
from robustam_cli.workflows.timelines import Timelines

log = logging.getLogger(__name__)

BETWEEN_SAVES = 200  # recordings, at least


class Request(NamedTuple):
    folder: Path
    model: Path | None
    dictionaries: Sequence[Path]
    rules: Path | None
    language: str | None
    tiers: Sequence[str]
    channel: int | None
    format: str
    max_skipped: float


class Done(NamedTuple):
    rows: list[Row]  # of all the recordings
    guessed: Ways
    timelines: Timelines
    doubts: Doubts  # of those that were aligned now
    model: Model
    recordings: int
    aligned: int


def make_textgrids(request: Request, place: Place, runner: Runner) -> Done:
    if not request.folder.is_dir():
        raise InputError(
            "is not a folder. Give the one that holds the recordings and their text.", request.folder
        )
    place.save()
    guesser = guesser_of(request.dictionaries, request.rules, request.language)
    words_key = digest(
        version("robustam"), request.language, _contents([*request.dictionaries, request.rules])
    )
    _prepare(request, place, guesser, words_key)
    guessed = find_pronunciations(place, guesser, words_key)
    files = DataFiles(data=place.data, dictionary=place.dictionary, max_skipped=request.max_skipped)
    keys = _keys(files)
    model = model_for(place, files, list(keys.values()), request.model, runner)
    return _align(request, place, files, model, keys, guessed, runner)


def _contents(paths: Sequence[Path | None]) -> list[bytes]:
    return [path.read_bytes() for path in paths if path]


def _prepare(request: Request, place: Place, guesser: Guesser, words_key: str) -> None:
    files = corpus_files(request.folder, place.folder)
    if absolute(request.folder) == absolute(place.folder):
        _check_not_shadowed(files, request)
    key = digest(
        words_key,
        request.tiers,
        request.channel,
        request.max_skipped,
        [(f, file_stamp(str(f))) for f in files],
    )
    if key != place.record.corpus or not DataDirectory(place.data).exists():
        log.info("Reading %s", request.folder)
        reading = Reading(
            tiers=request.tiers, channel=request.channel, lexicon=guesser.lexicon, are_words=True
        )
        prepared = prepare_data(request.folder, place.data, max_skipped=request.max_skipped, reading=reading)
        if not prepared.words:
            cure = "Put a .txt, .lab, .TextGrid or .eaf file beside each recording, with its name."
            raise InputError(f"has no transcripts. {cure}", request.folder)
        place.record.corpus = "" if prepared.skipped else key  # What is skipped is named in every run.


def _check_not_shadowed(files: Sequence[Path], request: Request) -> None:
    """A later run must not take what this one writes beside a transcript for that transcript."""
    stems = {path.with_suffix("") for path in files if path.suffix.lower() in (".lab", ".txt")}
    for path in files if request.format == "textgrid" else ():
        if path.suffix.lower() == ".eaf" and (request.tiers or path.with_suffix("") not in stems):
            raise InputError(
                "would be hidden from later runs by the TextGrid beside it. Choose another output.", path
            )


def _keys(files: DataFiles) -> dict[Utterance, str]:
    """Each changes with the utterance's audio, its words or their pronunciations."""
    lexicon, keys = files.lexicon, {}
    assert lexicon
    for utterance, transcript in files.transcripts().items():
        ways = [lexicon.words[lexicon.spelling(word) or word] for word in transcript.names]
        keys[utterance] = digest(utterance, file_stamp(utterance.path), ways)[:16]
    return keys


def _align(
    request: Request,
    place: Place,
    files: DataFiles,
    stored: Model,
    keys: Mapping[Utterance, str],
    guessed: Ways,
    runner: Runner,
) -> Done:
    model, corpus, supervision = for_alignment(stored, files)
    timelines, record = Timelines(files, model.config, relative=False), place.record
    folder = TierFolder(place.folder, corpus, timelines, request.format, mirrored=absolute(request.folder))
    recordings: dict[str, list[Utterance]] = {}
    for utterance in corpus.utterances:
        recordings.setdefault(timelines.recording(utterance), []).append(utterance)
    wanted = {
        name: digest(
            stored.hmms.fingerprint,
            stored.habits,
            [(keys[u], corpus.speakers.get(u), timelines.typed.get(u.name)) for u in own],
        )[:16]
        for name, own in recordings.items()
    }
    rows: dict[str, list[Row]] = {}
    for row in read_rows(place.rows) if place.rows.exists() else ():
        rows.setdefault(row.file, []).append(row)
    stale = [
        name
        for name, own in recordings.items()
        if record.aligned.get(name) != wanted[name] or name not in rows or not folder.path(own[0]).exists()
    ]
    folder.check([recordings[name][0] for name in stale])
    rows = {name: rows[name] for name in recordings.keys() - stale}
    log.info("Aligning %d of %d recordings", len(stale), len(recordings))

    def in_order() -> Iterator[list[Row]]:
        return (rows[name] for name in recordings if name in rows)

    doubts, size = Doubts(), max(BETWEEN_SAVES, len(stale) // 10)
    for first in range(0, len(stale), size):
        part = corpus.subset(u for name in stale[first : first + size] for u in recordings[name])
        job = Timed(part, model, None, supervision, DEFAULT_BEAM, "phone")
        with batched():
            for turns in timelines.by_recording(timed_turns(job, timelines, doubts, runner)):
                folder.write(turns)
                name = timelines.recording(turns[0].utterance)
                rows[name] = [row for turn in turns for row in rows_of(turn, corpus, timelines)]
                record.aligned[name] = wanted[name] if len(turns) == len(recordings[name]) else ""
        with together(place.work):
            write_table(place.rows, in_order())
            place.save()
    doubts.conclude(request.max_skipped, sum(len(recordings[name]) for name in recordings.keys() - stale))
    write_table(place.table, in_order())
    return Done(
        [row for own in in_order() for row in own],
        guessed,
        timelines,
        doubts,
        stored,
        len(recordings),
        len(stale),
    )
