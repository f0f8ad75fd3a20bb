from pathlib import Path
from typing import Any

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command
from robustam_cli.commands.stage import run_stage


@command("robustam mllt -H exp/model --data data/train --dict data_samples/dict -o exp/mllt")
@inputs.data(inputs.labelled(), options.speakers)
@inputs.model
@options.new_model
@cluster_options.engine
def mllt(output: Path, **given: Any) -> Report:
    """Rotate the features to suit diagonal Gaussians (semi-tied covariances)."""
    from robustam_cli.workflows.rotating import rotation_stage

    model, _, tally = run_stage(given, output, rotation_stage)
    return inputs.model_report(model.hmms, output, tally)
