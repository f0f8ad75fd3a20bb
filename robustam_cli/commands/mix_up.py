from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command


@command(
    "robustam mix-up -H exp/tied --to 2 -o exp/mix2\n"
    "robustam mix-up -H exp/tied --criterion mdl --data data/train --dict data_samples/dict -o exp/sized"
)
@inputs.criterion(None, "Let each state have the Gaussians that its data supports.", but="ml")
@inputs.data(inputs.labelled())
@inputs.model
@click.option(
    "--to", "size", type=options.COUNT, help="Gaussians a state; with --criterion, the most to grow to."
)
@inputs.statistics("An accumulator of this model, in place of the data.")
@options.new_model
@cluster_options.engine
def mix_up(size: int | None, stats: tuple[Path, ...], output: Path, **given: Any) -> Report:
    """Split Gaussians: to one size with --to, or by a criterion.

    Given data, a criterion runs rounds of splitting, training and merging until the sizes settle. Given
    --stats it takes one step: it merges what they do not support, and doubles each mixture that lost nothing.
    """
    from robustam_cli.model.directory import save_model
    from robustam_cli.workflows.stages import mixed_up

    files = inputs.files_of(given, required=False)
    criterion = inputs.criterion_of(given) if given["criterion"] else None
    if not criterion and (idle := sorted(options.those_given(given, *inputs.CRITERION_SETTINGS))):
        raise click.UsageError(f"{options.flag(idle[0])} does not apply without --criterion.")
    if not criterion and given["as_published"]:
        raise click.UsageError("--as-published does not apply without --criterion.")
    evidence = bool(stats) + bool(files.data or files.script)
    if not (criterion or size):
        raise click.UsageError("Give --to or --criterion.")
    if evidence != bool(criterion):
        raise click.UsageError(
            "--criterion needs either --stats or data (--data, or -S and -I); --to needs neither."
        )
    with cluster_options.runner_of(given, output) as runner:
        result, statistics = mixed_up(inputs.model_of(given), size, criterion, stats, files, runner)
    save_model(output, result, statistics)
    return inputs.model_report(result.hmms, output, statistics.tally if statistics else None)
