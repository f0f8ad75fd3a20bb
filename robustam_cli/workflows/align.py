"""Aligning a corpus."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.output import writing
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.io.mlf import HEADER, format_entry
from robustam_cli.model.model import Model
from robustam_cli.passes.runner import Runner
from robustam_cli.search.aligner import Beam
from robustam_cli.search.garbage import with_spoken_noise, with_unknown_words
from robustam_cli.search.supervision import Supervision, Words
from robustam_cli.workflows.aligning import Labelling, Timed
from robustam_cli.workflows.data_files import DataFiles
from robustam_cli.workflows.doubts import Doubts
from robustam_cli.workflows.speakers import Adaptation, results_of
from robustam_cli.workflows.timelines import Timelines, Turn


class Output(NamedTuple):
    path: Path
    format: str = "mlf"
    level: str = "word"
    relative: bool = False  # times count from each utterance's start, and not its recording's


def align_corpus(
    model: Model, files: DataFiles, adaptation: Adaptation, beam: Beam, output: Output, runner: Runner
) -> Doubts:
    files = files.suited_to(model.config)
    model, corpus, supervision = for_alignment(model, files)
    # As from HVite, the labels of a script's spans start at 0.
    as_htk, doubts = output.format == "mlf", Doubts(corpus.max_skipped)
    timelines = Timelines(files, model.config, output.relative or (as_htk and files.script is not None))
    adapted = adaptation.settled(model, corpus)
    if as_htk:
        job = Labelling(corpus, model, adapted, supervision, beam, output.level, timelines.starts())
        with writing(output.path, f"{HEADER}\n") as write:
            for outcome, lines in doubts.noted(results_of(job, runner)):
                write(format_entry(f"*/{outcome.utterance.name}.lab", lines.text))
        return doubts

    from robustam_cli.workflows.aligned_files import write_turns

    timed = Timed(corpus, model, adapted, supervision, beam, output.level)
    write_turns(timed_turns(timed, timelines, doubts, runner), output, corpus, timelines, runner)
    return doubts


def for_alignment(model: Model, files: DataFiles) -> tuple[Model, Corpus, Supervision]:
    model, corpus = files.for_model(model)
    if not files.lexicon:
        return model, corpus, files.supervision
    hmms, lexicon = with_spoken_noise(model.hmms, files.lexicon), files.lexicon
    if files.unknown == "garbage":
        hmms, lexicon = with_unknown_words(hmms, lexicon, corpus)
    return model if hmms is model.hmms else replace(model, hmms=hmms), corpus, Words(lexicon)


def timed_turns(job: Timed, timelines: Timelines, doubts: Doubts, runner: Runner) -> Iterator[Turn]:
    for outcome, found in doubts.noted(results_of(job, runner)):
        yield timelines.turn(outcome.utterance, outcome.frames, found.period, found.tiers, found.mismatches)
