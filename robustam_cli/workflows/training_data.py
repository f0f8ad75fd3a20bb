"""The corpus of a whole training run: checked first, with features made if it has none."""

from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.config import Config, format_config
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.directory import DataDirectory, write_data
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.features.finding import Finding
from robustam_cli.features.made_from import file_stamp
from robustam_cli.features.pipeline import Step
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.model.model import Model
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.runner import Runner
from robustam_cli.search.supervision import Words
from robustam_cli.workflows.checkpoints import RECORD, digest, read_record, write_record
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.extract_data import extract_data
from robustam_cli.workflows.stages import TRAINING_BEAM
from robustam_cli.workflows.validation.training import check_analysed


class TrainingData(NamedTuple):
    corpus: Corpus
    config: Config
    lexicon: Lexicon
    key: str  # changes when anything that training reads does
    files: DataFiles | None = None  # if it has one source
    steps: tuple[Step, ...] = ()  # that every model is given, since a stored one knows no speaker

    def pass_of(self, model: Model) -> Pass:
        model = replace(model, steps=self.steps) if self.steps else model
        return Pass(self.corpus, model, Words(self.lexicon), beam=TRAINING_BEAM)


def training_data(
    files: DataFiles, work: Path, runner: Runner, like: Config | None = None, labelled: bool = True
) -> TrainingData:
    """Audio is analysed once, into `work`, since every pass would otherwise do it again."""
    files = files.suited_to(like or Config())
    config = files.config(like)
    corpus = files.corpus(labelled)
    assert files.lexicon
    key = digest(version("robustam"), format_config(config), _stamps(corpus.utterances))
    if files.is_audio():
        corpus, config = _with_features(corpus, config, work, key, runner, files if labelled else None)
    labels = [(labelled and corpus.transcripts[u].names, corpus.speakers.get(u)) for u in corpus.utterances]
    key = digest(key, labels, files.lexicon.words, *corpus.copies.items())
    return TrainingData(corpus, config, files.lexicon, key, files)


def _stamps(utterances: Sequence[Utterance]) -> list[tuple[Utterance, str]]:
    return [(utterance, file_stamp(utterance.path)) for utterance in utterances]


def _with_features(
    corpus: Corpus, config: Config, work: Path, key: str, runner: Runner, checked: DataFiles | None
) -> tuple[Corpus, Config]:
    data = DataDirectory(work)
    if not (
        read_record(work, key) and data.has_features() and all(Path(u.path).exists() for u in data.features())
    ):
        (work / RECORD).unlink(missing_ok=True)
        write_data(
            work, corpus.utterances, None, {u.name: corpus.speakers.get(u, u.name) for u in corpus.utterances}
        )
        write_record(work, key, _extract(corpus, config, data, runner, checked).figures())
    return in_other_files(corpus, data.features()), DataFiles(data=work).config()


def in_other_files(corpus: Corpus, utterances: Sequence[Utterance]) -> Corpus:
    """`utterances`, with all that `corpus` knows of those of the same names."""
    audio = {utterance.name: utterance for utterance in corpus.utterances}
    return replace(
        corpus,
        utterances=utterances,
        transcripts={u: corpus.transcripts[audio[u.name]] for u in utterances if corpus.transcripts},
        speakers={u: corpus.speakers[audio[u.name]] for u in utterances if audio[u.name] in corpus.speakers},
        unusable=corpus.unusable
        and {u: why for u in utterances if (why := corpus.unusable.get(audio[u.name]))},
    )


def _extract(
    corpus: Corpus, config: Config, data: DataDirectory, runner: Runner, checked: DataFiles | None
) -> Tally:
    """The audio is checked as it is analysed. A list of all its faults takes the place of a plain failure."""
    findings: list[Finding] = []

    def check() -> None:
        if checked and len(findings) == len(corpus.utterances):
            check_analysed(checked, dict(zip(corpus.utterances, findings, strict=True)), runner)

    try:
        tally = extract_data(data.folder, config, runner, corpus.max_skipped, findings=findings)
    except InputError as error:
        if error.path is None:  # Too many were skipped.
            check()
        raise
    check()
    return tally
