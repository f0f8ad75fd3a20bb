from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import options, reference_options
from robustam_cli.commands.base import Report, command


@command("robustam score --data data/test test.rec\nrobustam score -I test.mlf new.rec --against old.rec")
@click.argument("hypotheses", type=options.PATH)
@reference_options.references
@click.option("--against", type=options.PATH, help="Other hypotheses: is the difference significant?")
def score(hypotheses: Path, against: Path | None, **given: Any) -> Report:
    """Count the word errors in HYPOTHESES, an MLF, as HResults does."""
    from robustam_cli.scoring.summary import summarise

    references = reference_options.references_of(given)
    evaluation = references.evaluate(hypotheses)
    other = references.evaluate(against) if against else None
    return Report(*summarise(evaluation, references.speakers_of(evaluation), other))
