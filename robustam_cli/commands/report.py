from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import options, reference_options
from robustam_cli.commands.base import Report, command


@command(
    "robustam report exp/model -o report.html\n"
    "robustam report exp/model --results test.rec --data data/test -o report.html"
)
@click.argument("model", type=options.PATH, nargs=-1, required=True)
@options.hmm_list
@click.option("--trees", type=options.PATH, help="HHEd's trees file; likewise.")
@click.option("--stats", type=options.PATH, help="HERest's stats file; likewise.")
@click.option("--results", type=options.PATH, help="Hypotheses, to score against --data or -I.")
@reference_options.references
@options.new_file("The HTML file.")
def report(model: tuple[Path, ...], results: Path | None, output: Path, **given: Any) -> Report:
    """Write a page that shows how MODEL was trained, and how it does.

    MODEL is a model directory, or MMFs.
    """
    from robustam_cli.base.output import write_text
    from robustam_cli.model.directory import model_figures
    from robustam_cli.report.page import format_page
    from robustam_cli.report.results import Results
    from robustam_cli.report.subject import read_subject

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
