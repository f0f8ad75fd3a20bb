from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command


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
    from robustam_cli.model.directory import save_model
    from robustam_cli.workflows.projecting import splicing_stage

    speech = inputs.files_of(given).pass_of(inputs.model_of(given))
    with cluster_options.runner_of(given, output) as runner:
        model, _, statistics = splicing_stage(speech, splice, dims, runner)
        save_model(output, model, statistics)
    assert statistics
    return inputs.model_report(model.hmms, output, statistics.tally, dims=dims)
