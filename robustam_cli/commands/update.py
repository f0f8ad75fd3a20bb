from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import inputs, options
from robustam_cli.commands.base import Report, command


@command("robustam update -H exp/flat exp/flat.acc -o exp/mono")
@click.argument("accumulators", type=options.PATH, nargs=-1, required=True)
@inputs.model
@options.config
@inputs.weights("accumulator")
@inputs.update_flags
@inputs.min_examples
@options.new_model
def update(
    accumulators: tuple[Path, ...],
    weights: str | None,
    flags: str | None,
    min_examples: int,
    output: Path,
    **given: Any,
) -> Report:
    """Estimate a new model from ACCUMULATORS: by MAP if the model has priors, else by maximum likelihood."""
    from dataclasses import replace

    from robustam_cli.base.errors import InputError
    from robustam_cli.model.directory import save_model
    from robustam_cli.training.map_update import estimate
    from robustam_cli.workflows.source_statistics import weighted_sum

    model = inputs.configured_model_of(given)
    total = weighted_sum(accumulators, model.hmms, weights)
    if flags and set(flags) - set(total.flags):
        raise InputError(f"can update only {total.flags}. Choose among those with -u.", accumulators[0])
    hmms = estimate(model.hmms, total.statistics, model.priors, flags or total.flags, min_examples)
    save_model(output, replace(model, hmms=hmms), total.statistics)
    return inputs.model_report(hmms, output, total.statistics.tally)
