from typing import Any

import click

from robustam_cli.commands import options
from robustam_cli.commands.base import Report, command
from robustam_cli.commands.discriminative import shared_options, train_discriminatively


@command("robustam mmi -H exp/model --data data/train --dict data_samples/dict --passes 1 -o exp/mmi")
@click.option(
    "--boost",
    type=options.Number(min=0, max=10),
    default=0.5,
    help="The start that a competitor gets for each phone that it has wrong. 0 is plain MMI.",
)
@shared_options
def mmi(**given: Any) -> Report:
    """Train discriminatively, by boosted maximum mutual information."""
    return train_discriminatively("mmi", given)
