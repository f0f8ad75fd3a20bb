from pathlib import Path
from typing import Any

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command


@command("robustam mllt -H exp/model --data data/train --dict data_samples/dict -o exp/mllt")
@inputs.data(inputs.labelled(), options.speakers)
@inputs.model
@options.new_model
@cluster_options.engine
def mllt(output: Path, **given: Any) -> Report:
    """Rotate the features to suit diagonal Gaussians (semi-tied covariances)."""
    from robustam_cli.model.directory import save_model
    from robustam_cli.workflows.rotating import rotation_stage

    speech = inputs.files_of(given).pass_of(inputs.model_of(given))
    with cluster_options.runner_of(given, output) as runner:
        model, _, statistics = rotation_stage(speech, runner)
        save_model(output, model, statistics)
    assert statistics
    return inputs.model_report(model.hmms, output, statistics.tally)
