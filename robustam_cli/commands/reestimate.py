from pathlib import Path
from typing import TYPE_CHECKING

import click

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command

if TYPE_CHECKING:
    from robustam_cli.model.directory import Model
    from robustam_cli.workflows.data_files import DataFiles


@command("robustam reestimate -H exp/flat --data data/train --dict data_samples/dict -o exp/mono")
@inputs.sources(inputs.labelled())
@inputs.model
@click.option(
    "--passes", type=options.COUNT, help="Passes to make.  [default: until the likelihood levels off]"
)
@inputs.beam
@inputs.viterbi
@inputs.update_flags
@inputs.min_examples
@inputs.new_model
@cluster_options.passes
def reestimate(
    model: "Model",
    sources: "DataFiles",
    passes: int | None,
    beam: float,
    viterbi: bool,
    flags: str | None,
    min_examples: int,
    output: Path,
) -> Report:
    """Run align-stats and update in turn."""
    from dataclasses import replace

    from robustam_cli.model.directory import save_model
    from robustam_cli.search.forced import Beam
    from robustam_cli.training import reestimate as training
    from robustam_cli.training.accumulate import accumulate
    from robustam_cli.workflows.data_files import with_triphones

    model, corpus = sources.for_model(with_triphones(model, sources.lexicon))
    corpus = corpus if passes == 1 else corpus.remembering()
    trained = training.reestimate(
        model.hmms,
        lambda hmms: [accumulate(hmms, corpus, Beam(beam), viterbi)],
        training.Schedule.exactly(passes) if passes else training.Schedule(),
        model.priors,
        flags or "tmvw",
        min_examples,
    )
    save_model(output, replace(model, hmms=trained.model), trained.folds[0])
    history = [tally.per_frame for tally in trained.passes]
    return inputs.model_report(
        trained.model, output, trained.passes[-1], passes=len(history), history=history
    )
