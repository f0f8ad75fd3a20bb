from typing import Any

import click

from robustam_cli.adaptation.registry import METHODS
from robustam_cli.commands import adapt_options, options
from robustam_cli.commands.base import Report, command


@command(
    "robustam adapt -H exp/model --data data/test --dict data_samples/dict --per-speaker -o exp/speakers"
)
@click.option(
    "--method",
    type=click.Choice(list(METHODS)),
    default="auto",
    help="auto is CMLLR, SMAPLR and SMAP in turn.",
)
@adapt_options.data
@options.reference
@adapt_options.structural
@adapt_options.linear
@options.output("The adapted model directory, or the folder for --transforms.", adapt_options.ADAPTED)
def adapt(method: str, **given: Any) -> Report:
    """Adapt a model to transcribed speech, or to each of its speakers."""
    return adapt_options.run(method, given)
