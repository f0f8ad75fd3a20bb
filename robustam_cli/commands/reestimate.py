from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command


@command("robustam reestimate -H exp/flat --data data/train --dict data_samples/dict -o exp/mono")
@inputs.data(inputs.labelled())
@inputs.model
@click.option(
    "--passes", type=options.COUNT, help="Passes to make.  [default: until the likelihood levels off]"
)
@inputs.beam
@inputs.viterbi
@inputs.update_flags
@inputs.min_examples
@options.new_model
@cluster_options.engine
def reestimate(
    passes: int | None,
    beam: float,
    viterbi: bool,
    flags: str | None,
    min_examples: int,
    output: Path,
    **given: Any,
) -> Report:
    """Run align-stats and update in turn."""
    from robustam_cli.model.directory import save_model
    from robustam_cli.passes.accumulation import gatherer
    from robustam_cli.search.aligner import Beam
    from robustam_cli.training import reestimate as training

    speech = inputs.files_of(given).pass_of(inputs.model_of(given), Beam(beam), viterbi)
    model, schedule = speech.model, training.Schedule.exactly(passes) if passes else training.Schedule()
    with cluster_options.runner_of(given, output) as runner:
        gather = gatherer(speech, runner if passes == 1 else runner.remembering())
        trained = training.reestimate(
            model.hmms, gather, schedule, model.priors, flags or "tmvw", min_examples
        )
        save_model(output, replace(model, hmms=trained.model), trained.folds[0])
    history = [tally.per_frame for tally in trained.passes]
    return inputs.model_report(
        trained.model, output, trained.passes[-1], passes=len(history), history=history
    )
