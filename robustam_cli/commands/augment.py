from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import cluster_options, options
from robustam_cli.commands.base import Report, command


@command("robustam augment data/test --kind noise -o data/augmented")
@click.argument("data", type=options.PATH)
@click.option(
    "--kind",
    "kinds",
    type=click.Choice(["speed", "warp", "noise", "reverb"]),
    multiple=True,
    default=["speed"],
    help="How the copies differ. Repeatable: speed and warp each make two copies, and the others one.",
)
@options.max_skipped
@options.jobs
@options.output("The new data directory.", options.NEW_DATA)
@cluster_options.engine
def augment(data: Path, kinds: tuple[str, ...], max_skipped: float, output: Path, **given: Any) -> Report:
    """Add altered copies of the recordings in the data directory DATA, to train on."""
    from robustam_cli.workflows import augment as workflow

    with cluster_options.runner_of(given, output) as runner:
        tally, copies = workflow.augment(data, kinds, output, runner, max_skipped)
    figures = {"utterances": tally.utterances, "skipped": len(tally.skipped), "copies": copies}
    return Report(
        "{0}: {copies} copies of {utterances} utterances, {skipped} skipped".format(output, **figures),
        figures,
    )
