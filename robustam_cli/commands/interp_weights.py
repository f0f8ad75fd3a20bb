from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command


@command("robustam interp-weights exp/a exp/b --data data/test --dict data_samples/dict -o exp/weights")
@inputs.models
@inputs.data(inputs.labelled())
@click.option("--lm", type=options.PATH, help="Decode with this n-gram model, in place of any transcripts.")
@click.option("--per", type=click.Choice(["phone"]), help="Also find a set of weights for each phone.")
@options.output("The weights file.")
def interp_weights(
    model: tuple[Path, ...],
    hmm_list: Path | None,
    lm: Path | None,
    per: str | None,
    output: Path,
    **given: Any,
) -> Report:
    """Find what each source is worth for some speech. MODELS, one a source, share their state tying."""
    from robustam_cli.hmm.io.weights import write_weights
    from robustam_cli.workflows.interpolate import load_sources, weigh_models
    from robustam_cli.workflows.recognise import read_grammar

    files, runner = inputs.files_of(given, labelled=not lm), cluster_options.threads_of(given)
    if lm and files.labels:
        raise click.UsageError("Give -I or --lm, not both.")
    if lm and not files.dictionary:
        raise click.UsageError("--lm needs --dict.")
    found = weigh_models(
        *load_sources(model, hmm_list), files, runner, read_grammar(lm, None), per == "phone"
    )
    write_weights(output, found.weights, [str(path) for path in model])
    figures = found.figures()
    return Report("\n".join([*inputs.weight_lines(figures["weights"], model), str(found.tally)]), figures)
