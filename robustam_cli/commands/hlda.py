from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command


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
    from robustam_cli.model.directory import save_model
    from robustam_cli.workflows.rotating import hlda_stage

    speech = inputs.files_of(given).pass_of(inputs.model_of(given))
    with cluster_options.runner_of(given, output) as runner:
        model, _, statistics = hlda_stage(speech, dims, runner)
        save_model(output, model, statistics)
    assert statistics
    return inputs.model_report(model.hmms, output, statistics.tally, dims=model.hmms.dims)
