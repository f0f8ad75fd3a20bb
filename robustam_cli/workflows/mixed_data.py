"""The data of a training run beyond one transcribed corpus: more sources, raw speech, and a target."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.base.text import read_bytes
from robustam_cli.corpus.directory import DataDirectory
from robustam_cli.language.grammar import LanguageModel
from robustam_cli.language.io.compiled_lm import read_language_model
from robustam_cli.passes.runner import Runner
from robustam_cli.workflows.checkpoints import digest
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.training_data import TrainingData, training_data

log = logging.getLogger(__name__)

ROUNDS = 2


@dataclass(frozen=True)
class Mix:
    """Paths are data directories."""

    more: Sequence[Path] = ()  # transcribed sources after the first
    untranscribed: Path | None = None
    target: Path | None = None
    lm: Path | None = None  # decodes what has no transcripts
    rounds: int = ROUNDS
    drop_worst: float = 0.0  # per cent of the untranscribed utterances
    as_published: bool = False  # The sources' models and the weighted one are then ML estimates.

    @cached_property
    def grammar(self) -> LanguageModel | None:
        return read_language_model(self.lm) if self.lm else None

    @property
    def grammar_key(self) -> str:
        return digest(self.lm and read_bytes(self.lm))

    @property
    def target_is_transcribed(self) -> bool:
        return self.target is not None and DataDirectory(self.target).label_path.exists()

    def check(self, first: DataFiles) -> None:
        """Faults in these should stop the run before it makes anything."""
        holders: dict[tuple[object, ...], object] = {}
        for files in (transcribed := self.transcribed(first)):
            files.transcripts()
        for files in (*transcribed, *_beside(first, self.untranscribed)):
            recordings = {(u.path, u.span, u.channel): u.name for u in files.utterances}
            for recording in (recording for recording in recordings if recording in holders):
                message = (
                    f"{recordings[recording]} is also in {holders[recording]}. Give each utterance once."
                )
                raise InputError(message, files.data)
            holders |= dict.fromkeys(recordings, files.script or files.data)
        for target in _beside(first, self.target):
            if any((u.path, u.span, u.channel) in holders for u in target.utterances):
                log.warning("%s is also trained on, which overrates its source. Hold it out.", self.target)
            if self.target_is_transcribed:
                target.transcripts()
            elif not self.lm:
                raise InputError("has no words.mlf. Give --lm, and it will be decoded.", self.target)
        _ = self.grammar

    def names(self, first: DataFiles) -> list[str]:
        """Of the sources, in the order of their weights."""
        return [str(path) for path in (first.script or first.data, *self.more, self.untranscribed) if path]

    def transcribed(self, first: DataFiles) -> list[DataFiles]:
        return [first, *(replace(first, data=path) for path in self.more)]


UNMIXED = Mix()


class MixedData(NamedTuple):
    parts: list[TrainingData]  # one for each transcribed source
    untranscribed: TrainingData | None
    target: TrainingData | None


def mixed_data(first: DataFiles, mix: Mix, work: Path, runner: Runner) -> MixedData:
    """All are read with the first source's settings. Features that must be made go under `work`."""
    parts = [training_data(first, work / "data", runner)]
    config = parts[0].config
    for number, files in enumerate(mix.transcribed(first)[1:], 2):
        parts.append(training_data(files, work / f"data{number}", runner, config))

    def other(name: str, path: Path | None, labelled: bool) -> TrainingData | None:
        return training_data(first.beside(path), work / name, runner, config, labelled) if path else None

    return MixedData(
        parts,
        other("untranscribed", mix.untranscribed, False),
        other("target", mix.target, mix.target_is_transcribed),
    )


def pooled(parts: Sequence[TrainingData]) -> TrainingData:
    if len(parts) == 1:
        return parts[0]
    corpora = [part.corpus for part in parts]
    corpus = replace(
        corpora[0],
        utterances=[utterance for corpus in corpora for utterance in corpus.utterances],
        transcripts={u: words for corpus in corpora for u, words in corpus.transcripts.items()},
        speakers={u: speaker for corpus in corpora for u, speaker in corpus.speakers.items()},
        unusable={u: reason for corpus in corpora for u, reason in (corpus.unusable or {}).items()},
        copies={name: copy for corpus in corpora for name, copy in corpus.copies.items()},
    )
    config = next((part.config for part in parts if part.config), parts[0].config)
    return TrainingData(corpus, config, parts[0].lexicon, digest(*(part.key for part in parts)))


def _beside(first: DataFiles, path: Path | None) -> list[DataFiles]:
    return [first.beside(path)] if path else []
