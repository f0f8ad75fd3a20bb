from pathlib import Path
from typing import TYPE_CHECKING

import click

from robustam_cli.commands import inputs, options
from robustam_cli.commands.base import Report, command

if TYPE_CHECKING:
    from robustam_cli.formats.model_directory import StoredModel


@command("robustam sum-stats -H exp/flat exp/flat.1.acc exp/flat.2.acc -o exp/flat.acc")
@click.argument("accumulators", type=options.PATH, nargs=-1, required=True)
@inputs.model
@options.output("The summed accumulator.")
def sum_stats(accumulators: tuple[Path, ...], model: "StoredModel", output: Path) -> Report:
    """Add ACCUMULATORS, ours or HERest's, that were made with one model."""
    from robustam_cli.formats.accumulator import sum_accumulators

    total = sum_accumulators(accumulators, model.hmms)
    total.write(output, model.hmms)
    return inputs.pass_report(total.statistics.tally)
