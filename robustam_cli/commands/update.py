from pathlib import Path
from typing import TYPE_CHECKING

import click

from robustam_cli.commands import inputs, options, source_options
from robustam_cli.commands.base import Report, command

if TYPE_CHECKING:
    from robustam_cli.model.directory import Model


@command("robustam update -H exp/flat exp/flat.acc -o exp/mono")
@click.argument("accumulators", type=options.PATH, nargs=-1, required=True)
@inputs.model
@options.config
@source_options.weights("accumulator")
@inputs.update_flags
@inputs.min_examples
@inputs.new_model
def update(
    accumulators: tuple[Path, ...],
    model: "Model",
    configs: tuple[Path, ...],
    weights: str | None,
    flags: str | None,
    min_examples: int,
    output: Path,
) -> Report:
    """Estimate a new model from ACCUMULATORS: by MAP if the model has priors, else by maximum likelihood."""
    from dataclasses import replace

    from robustam_cli.base.config import read_configs
    from robustam_cli.base.errors import InputError
    from robustam_cli.model.directory import save_model
    from robustam_cli.training.map_update import estimate
    from robustam_cli.workflows.source_statistics import weighted_sum

    total = weighted_sum(accumulators, model.hmms, weights)
    if flags and set(flags) - set(total.flags):
        raise InputError(f"can update only {total.flags}. Choose among those with -u.", accumulators[0])
    hmms = estimate(model.hmms, total.statistics, model.priors, flags or total.flags, min_examples)
    save_model(
        output, replace(model, hmms=hmms, config=model.config | read_configs(configs)), total.statistics
    )
    return inputs.model_report(hmms, output, total.statistics.tally)
