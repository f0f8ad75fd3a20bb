from itertools import chain
from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import options, reference_options
from robustam_cli.commands.base import Report, command


@command(
    "robustam report exp/model -o report.html\n"
    "robustam report exp/model --results test.rec --data data/test -o report.html\n"
    "robustam report aligned.csv --data data/test -o alignments.html"
)
@click.argument("model", type=options.MODEL, nargs=-1, required=True)
@options.hmm_list
@click.option("--trees", type=options.PATH, help="HHEd's trees file; likewise.")
@click.option("--stats", type=options.PATH, help="HERest's stats file; likewise.")
@click.option("--results", type=options.PATH, help="Hypotheses, to score against --data or -I.")
@reference_options.references
@options.output("The HTML file.")
def report(model: tuple[Path, ...], results: Path | None, output: Path, **given: Any) -> Report:
    """Write a page that shows how MODEL was trained, and how it does.

    MODEL is a model directory, or MMFs. Given alignments in its place, best as the CSV file from
    `align`, the page shows those, with spectrograms of the audio of --data.
    """
    from robustam_cli.base.output import write_text
    from robustam_cli.model.directory import model_figures
    from robustam_cli.report.page import format_page
    from robustam_cli.report.results import Results
    from robustam_cli.report.subject import read_subject

    if len(model) == 1 and _holds_alignments(model[0]):
        return _of_alignments(model[0], given["data"], output)
    references = reference_options.references_of(given)
    if not results and any(vars(references).values()):
        raise click.UsageError("References serve only to score hypotheses. Give those with --results.")
    evaluation = references.evaluate(results) if results else None
    scored = Results(evaluation, references.speakers_of(evaluation)) if evaluation else None
    subject = read_subject(model, given["hmm_list"], given["trees"], given["stats"])
    write_text(output, format_page(subject, scored))
    return Report(
        f"{output}: the report on {subject.name}. Open it in a browser.",
        {**model_figures(subject.model.hmms), **(evaluation.figures() if evaluation else {})},
    )


def _holds_alignments(path: Path) -> bool:
    if path.is_dir():
        return not (path / "hmmdefs").exists() and any(chain(path.rglob("*.TextGrid"), path.rglob("*.eaf")))
    return path.suffix.lower() in (".csv", ".textgrid", ".eaf", ".mlf")


def _of_alignments(path: Path, data: Path | None, output: Path) -> Report:
    from robustam_cli.base.output import write_text
    from robustam_cli.corpus.io.intervals import read_rows
    from robustam_cli.report.alignments import format_alignments, rows_of_labels
    from robustam_cli.workflows.data_files import DataFiles
    from robustam_cli.workflows.timelines import Timelines

    rows = read_rows(path) if path.suffix.lower() == ".csv" else rows_of_labels(path)
    files = DataFiles(data=data)
    timelines = Timelines(files, files.config(), relative=False) if data else None
    write_text(output, format_alignments(str(path), rows, timelines))
    figures = {"utterances": len({row.utterance for row in rows})}
    return Report(f"{output}: the report on {path}. Open it in a browser.", figures)
