from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command
from robustam_cli.commands.stage import run_stage


@command("robustam lda -H exp/model --data data/train --dict data_samples/dict -o exp/lda")
@inputs.data(inputs.labelled(), options.speakers)
@inputs.model
@click.option(
    "--splice", type=click.IntRange(1, 50), default=4, help="Frames to join on each side of a frame."
)
@click.option("--dims", type=options.COUNT, default=40, help="The dimensions to keep.")
@options.new_model
@cluster_options.engine
def lda(splice: int, dims: int, output: Path, **given: Any) -> Report:
    """Join neighbouring frames, and keep the directions that best part the states (LDA)."""
    from robustam_cli.workflows.projecting import splicing_stage

    model, _, tally = run_stage(
        given, output, lambda speech, runner: splicing_stage(speech, splice, dims, runner)
    )
    return inputs.model_report(model.hmms, output, tally, dims=dims)
