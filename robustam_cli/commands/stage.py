"""What the commands share that take a model through one further stage of training."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from robustam_cli.commands import cluster_options, inputs
from robustam_cli.commands.options import Given

if TYPE_CHECKING:
    from robustam_cli.corpus.tally import Tally
    from robustam_cli.model.model import Model
    from robustam_cli.passes.accumulation import Pass
    from robustam_cli.passes.runner import Runner
    from robustam_cli.workflows.checkpoints import Stage


def run_stage(
    given: Given, output: Path, stage: Callable[["Pass", "Runner"], "Stage"]
) -> tuple["Model", dict[str, Any], "Tally"]:
    """Save the stage's model. Returns it, with the stage's figures and the tally of its last pass."""
    from robustam_cli.model.directory import save_model

    speech = inputs.files_of(given).pass_of(inputs.model_of(given))
    with cluster_options.runner_of(given, output) as runner:
        model, figures, statistics = stage(speech, runner)
        save_model(output, model, statistics)
    assert statistics
    return model, figures, statistics.tally
