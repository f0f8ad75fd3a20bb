from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command
from robustam_cli.commands.stage import run_stage


@command("robustam hlda -H exp/model --data data/train --dict data_samples/dict -o exp/hlda")
@inputs.data(inputs.labelled(), options.speakers)
@inputs.model
@click.option(
    "--dims", type=options.COUNT, help="The dimensions to keep.  [default: as many as the model has]"
)
@options.new_model
@cluster_options.engine
def hlda(dims: int | None, output: Path, **given: Any) -> Report:
    """Add third differences to the features, and keep the most useful directions (HLDA)."""
    from robustam_cli.workflows.rotating import hlda_stage

    model, _, tally = run_stage(given, output, lambda speech, runner: hlda_stage(speech, dims, runner))
    return inputs.model_report(model.hmms, output, tally, dims=model.hmms.dims)
