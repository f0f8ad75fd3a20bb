from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import inputs, options
from robustam_cli.commands.base import Report, command


@command("robustam sum-stats -H exp/flat exp/flat.1.acc exp/flat.2.acc -o exp/flat.acc")
@click.argument("accumulators", type=options.PATH, nargs=-1, required=True)
@inputs.model
@inputs.weights("accumulator")
@click.option("--partial", is_flag=True, help="Let shards be missing: this sum is to be added to others.")
@options.output("The summed accumulator.")
def sum_stats(
    accumulators: tuple[Path, ...], weights: str | None, partial: bool, output: Path, **given: Any
) -> Report:
    """Add ACCUMULATORS, ours or HERest's, that were made with one model."""
    from robustam_cli.workflows.source_statistics import weighted_sum

    model = inputs.model_of(given)
    total = weighted_sum(accumulators, model.hmms, weights, partial)
    total.write(output, model.hmms)
    return inputs.pass_report(total.statistics.tally)
