from pathlib import Path
from typing import TYPE_CHECKING

import click

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command

if TYPE_CHECKING:
    from robustam_cli.criteria.criterion import Criterion
    from robustam_cli.model.directory import Model
    from robustam_cli.workflows.data_files import DataFiles


@command(
    "robustam mix-up -H exp/tied --to 2 -o exp/mix2\n"
    "robustam mix-up -H exp/tied --criterion mdl --data data/train --dict data_samples/dict -o exp/sized"
)
@inputs.criterion(None, "Let each state have the Gaussians that its data supports.", but="ml")
@inputs.sources(inputs.labelled(), required=False)
@inputs.model
@click.option(
    "--to", "size", type=options.COUNT, help="Gaussians a state; with --criterion, the most to grow to."
)
@inputs.statistics("An accumulator of this model, in place of the data.")
@inputs.new_model
@cluster_options.passes
def mix_up(
    model: "Model",
    sources: "DataFiles",
    criterion: "Criterion | None",
    size: int | None,
    stats: tuple[Path, ...],
    output: Path,
) -> Report:
    """Split Gaussians: to one size with --to, or by a criterion.

    Given data, a criterion runs rounds of splitting, training and merging until the sizes settle. Given
    --stats it takes one step: it merges what they do not support, and doubles each mixture that lost nothing.
    """
    from robustam_cli.model.directory import save_model
    from robustam_cli.workflows.stages import mixed_up

    evidence = bool(stats) + bool(sources.data or sources.script)
    if not (criterion or size):
        raise click.UsageError("Give --to or --criterion.")
    if evidence != bool(criterion):
        raise click.UsageError(
            "--criterion needs either --stats or data (--data, or -S and -I); --to needs neither."
        )
    result, statistics = mixed_up(model, size, criterion, stats, sources)
    save_model(output, result, statistics)
    return inputs.model_report(result.hmms, output, statistics.tally if statistics else None)
