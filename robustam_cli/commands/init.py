from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command


@command("robustam init --data data/train --dict data_samples/dict -o exp/flat")
@inputs.data(options.dictionary("A dictionary, whose phones get models."), options.max_skipped)
@click.option("--phones", "--hmm-list", type=options.PATH, help="A list of phones, in place of --dict.")
@click.option("--proto", type=options.PATH, help="A prototype HMM.  [default: three states, left to right]")
@options.new_model
@cluster_options.engine
def init(phones: Path | None, proto: Path | None, output: Path, **given: Any) -> Report:
    """Make flat-start monophones, with silence (sil), a skippable pause (sp) and variance floors."""
    from robustam_cli.model.directory import save_model
    from robustam_cli.workflows.stages import initial_model

    files = inputs.files_of(given)
    if not (phones or files.dictionary):
        raise click.UsageError("Give the phones with --dict or --phones.")
    with cluster_options.runner_of(given, output) as runner:
        model, tally = initial_model(files, phones, proto, runner)
    save_model(output, model)
    return inputs.model_report(model.hmms, output, tally)
