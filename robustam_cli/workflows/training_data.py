"""The corpus of a whole training run: checked first, with features made if it has none."""

import os
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.config import Config, format_config
from robustam_cli.base.errors import InputError, listing
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.directory import DataDirectory, write_data
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.features.reader import FeatureReader
from robustam_cli.workflows.checkpoints import RECORD, digest, read_record, write_record
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.extract_data import extract_data
from robustam_cli.workflows.validation.recordings import ExaminingReader, Finding
from robustam_cli.workflows.validation.training import check_analysed


class TrainingData(NamedTuple):
    corpus: Corpus
    config: Config
    key: str  # changes when anything that training reads does


def training_data(
    sources: DataFiles, work: Path, like: Config | None = None, labelled: bool = True
) -> TrainingData:
    """Audio is analysed once, into `work`, since every pass would otherwise do it again."""
    config = sources.config(like)
    corpus = sources.corpus(FeatureReader(config), labelled)
    key = digest(version("robustam"), format_config(config), _stamps(corpus.utterances))
    if sources.is_audio():
        corpus, config = _with_features(corpus, config, work, key, sources if labelled else None)
    labels = [(labelled and corpus.transcripts[u].names, corpus.speakers.get(u)) for u in corpus.utterances]
    return TrainingData(corpus, config, digest(key, labels, corpus.lexicon and corpus.lexicon.words))


def _stamps(utterances: Sequence[Utterance]) -> list[tuple[Utterance, int, int]]:
    stamps, missing = [], []
    for utterance in utterances:
        try:
            status = os.stat(utterance.path)  # noqa: PTH116
            stamps.append((utterance, status.st_size, status.st_mtime_ns))
        except (OSError, ValueError):
            missing.append(utterance.path)
    if missing:
        raise InputError(f"no such file: {listing(missing)}. Check the paths, or prepare the data again.")
    return stamps


def _with_features(
    corpus: Corpus, config: Config, work: Path, key: str, checked: DataFiles | None
) -> tuple[Corpus, Config]:
    data = DataDirectory(work)
    if not (
        read_record(work, key) and data.has_features() and all(Path(u.path).exists() for u in data.features())
    ):
        (work / RECORD).unlink(missing_ok=True)
        write_data(
            work, corpus.utterances, None, {u.name: corpus.speakers.get(u, u.name) for u in corpus.utterances}
        )
        write_record(work, key, _extract(corpus, config, data, checked).figures())
    audio = {utterance.name: utterance for utterance in corpus.utterances}
    config, utterances = DataFiles(data=work).config(), data.features()
    analysed = replace(
        corpus,
        utterances=utterances,
        read=FeatureReader(config).read,
        transcripts={u: corpus.transcripts[audio[u.name]] for u in utterances if corpus.transcripts},
        speakers={u: corpus.speakers[audio[u.name]] for u in utterances if audio[u.name] in corpus.speakers},
    )
    return analysed, config


def _extract(corpus: Corpus, config: Config, data: DataDirectory, checked: DataFiles | None) -> Tally:
    """The audio is checked as it is analysed. A list of all its faults takes the place of a plain failure.

    Jobs keep their findings to themselves, so on an engine only the audio that cannot be read is named.
    """
    findings: dict[Utterance, Finding] = {}

    def check() -> None:
        if checked and len(findings) == len(corpus.utterances):
            check_analysed(
                checked, {u: findings[own] for u, own in zip(corpus.utterances, data.audio(), strict=True)}
            )

    try:
        tally = extract_data(
            data.folder,
            config,
            corpus.jobs,
            corpus.max_skipped,
            corpus.cluster,
            new_reader=lambda own: ExaminingReader(own, findings),
        )
    except InputError as error:
        if error.path is None:  # Too many were skipped.
            check()
        raise
    check()
    return tally
