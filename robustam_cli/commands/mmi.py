from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command


@command("robustam mmi -H exp/model --data data/train --dict data_samples/dict --passes 1 -o exp/mmi")
@inputs.data(inputs.labelled(dictionary_required=True), options.speakers)
@inputs.model
@click.option("--passes", type=options.COUNT, default=3, help="Updates to make.")
@click.option(
    "--boost",
    type=options.Number(min=0, max=10),
    default=0.3,
    help="The start that a wrong word gets for each of its phones. 0 is plain MMI.",
)
@options.new_model
@cluster_options.engine
def mmi(passes: int, boost: float, output: Path, **given: Any) -> Report:
    """Train discriminatively, by boosted maximum mutual information."""
    from robustam_cli.model.directory import save_model
    from robustam_cli.workflows.discriminative import mmi_stage

    speech = inputs.files_of(given).pass_of(inputs.model_of(given))
    with cluster_options.runner_of(given, output) as runner:
        model, figures, statistics = mmi_stage(speech, runner.remembering(), passes, boost)
        save_model(output, model, statistics)
    assert statistics
    return inputs.model_report(model.hmms, output, statistics.tally, objectives=figures["objectives"])
