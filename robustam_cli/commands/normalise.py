from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command
from robustam_cli.commands.stage import run_stage


@command("robustam normalise -H exp/model --data data/train --dict data_samples/dict -o exp/normalised")
@inputs.data(inputs.labelled(), options.speakers)
@inputs.model
@click.option("--no-warp", is_flag=True, help="Normalise only the mean and the variance.")
@options.new_model
@cluster_options.engine
def normalise(no_warp: bool, output: Path, **given: Any) -> Report:
    """Normalise each speaker's vocal tract length, mean and variance."""
    from robustam_cli.workflows.normalising import normalising_stage

    model, figures, tally = run_stage(
        given, output, lambda speech, runner: normalising_stage(speech, not no_warp, runner.remembering())
    )
    assert model.normaliser
    warps = {speaker: voice.warp for speaker, voice in model.normaliser.voices.items()}
    return inputs.model_report(model.hmms, output, tally, history=figures["history"], warps=warps)
