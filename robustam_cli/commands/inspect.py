from pathlib import Path

import click

from robustam_cli.commands import options
from robustam_cli.commands.base import Report, command


@command("robustam inspect exp/mono\nrobustam inspect hmm9/hmmdefs -H hmm9/macros --hmm-list tiedlist")
@click.argument("file", type=options.PATH)
@click.option(
    "-H",
    "--model",
    "models",
    type=options.PATH,
    multiple=True,
    help="MMFs to load before FILE, or the model of an accumulator (repeatable).",
)
@click.option("--hmm-list", type=options.PATH, help="The HMM list; a model directory brings its own.")
def inspect(file: Path, models: tuple[Path, ...], hmm_list: Path | None) -> Report:
    """Say what FILE holds: any file of ours or HTK's, a model directory or a data directory."""
    from robustam_cli.pipeline.describe import describe, format_description

    figures = describe(file, models, hmm_list)
    return Report(format_description(file, figures), figures)
