"""What `mmi` and `mpe` share."""

from dataclasses import replace

import click

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report
from robustam_cli.commands.options import Given

shared_options = options.group(
    inputs.data(inputs.labelled(dictionary_required=True), options.speakers),
    inputs.model,
    click.option("--passes", type=options.COUNT, default=4, help="The most updates to make."),
    click.option(
        "--held-out",
        type=options.PATH,
        metavar="DATA",
        help="A data directory of other speakers. Training stops when an update does not help them.",
    ),
    options.new_model,
    cluster_options.engine,
)


def train_discriminatively(objective: str, given: Given) -> Report:
    from robustam_cli.model.directory import save_model
    from robustam_cli.workflows.discriminative import Discrimination, discriminative_stage

    files, start, output = inputs.files_of(given), inputs.model_of(given), given["output"]
    plan, held_out = Discrimination(objective, given["passes"], given.get("boost", 0.0)), None
    if given["held_out"]:
        held_out = replace(files.beside(given["held_out"]), shard=None).pass_of(start)
    with cluster_options.runner_of(given, output) as runner:
        model, figures, statistics = discriminative_stage(
            files.pass_of(start), plan, runner.remembering(), held_out
        )
        save_model(output, model, statistics)
    assert statistics
    return inputs.model_report(model.hmms, output, statistics.tally, **figures)
