from pathlib import Path

import click

from robustam_cli.commands import options
from robustam_cli.commands.base import Report, command


@command("robustam score --data data/test test.rec\nrobustam score -I test.mlf new.rec --against old.rec")
@click.argument("hypotheses", type=options.PATH)
@options.labels
@options.data
@options.speakers
@click.option("--against", type=options.PATH, help="Other hypotheses: is the difference significant?")
@click.option("--ignore-case", is_flag=True, help="Count words that differ only in case as equal.")
def score(
    hypotheses: Path,
    labels: tuple[Path, ...],
    data: Path | None,
    speakers: Path | None,
    speaker_mask: str | None,
    against: Path | None,
    ignore_case: bool,
) -> Report:
    """Count the word errors in HYPOTHESES, an MLF, as HResults does."""
    from robustam_cli.formats.data import DataDirectory
    from robustam_cli.formats.labels import read_labels
    from robustam_cli.formats.speakers import assign_speakers
    from robustam_cli.scoring.evaluation import evaluate
    from robustam_cli.scoring.summary import summarise

    if bool(labels) == bool(data):
        raise click.UsageError("Give the references with either -I or --data.")
    if speakers and speaker_mask:
        raise click.UsageError("Give --speakers or --speaker-mask, not both.")
    references = DataDirectory(data).labels() if data else read_labels(labels)
    evaluation = evaluate(references, hypotheses, ignore_case)
    if speakers or speaker_mask:
        speaker_of = assign_speakers(evaluation.utterances, speakers, speaker_mask)
    else:
        speaker_of = DataDirectory(data).speakers() if data else {}
    other = evaluate(references, against, ignore_case) if against else None
    return Report(*summarise(evaluation, speaker_of, other))
