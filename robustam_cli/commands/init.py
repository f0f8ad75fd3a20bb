from pathlib import Path
from typing import TYPE_CHECKING

import click

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command

if TYPE_CHECKING:
    from robustam_cli.workflows.data_files import DataFiles


@command("robustam init --data data/train --dict data_samples/dict -o exp/flat")
@inputs.sources(options.dictionary("A dictionary, whose phones get models."))
@click.option("--phones", "--hmm-list", type=options.PATH, help="A list of phones, in place of --dict.")
@click.option("--proto", type=options.PATH, help="A prototype HMM.  [default: three states, left to right]")
@inputs.new_model
@cluster_options.passes
def init(sources: "DataFiles", phones: Path | None, proto: Path | None, output: Path) -> Report:
    """Make flat-start monophones, with silence (sil), a skippable pause (sp) and variance floors."""
    from robustam_cli.model.directory import save_model
    from robustam_cli.workflows.stages import initial_model

    if not (phones or sources.dictionary):
        raise click.UsageError("Give the phones with --dict or --phones.")
    model, tally = initial_model(sources, phones, proto)
    save_model(output, model)
    return inputs.model_report(model.hmms, output, tally)
