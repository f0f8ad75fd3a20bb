from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import inputs, options
from robustam_cli.commands.base import Report, command


@command("robustam pack exp/model --dict data_samples/dict -o voices.zip")
@click.argument("model", type=options.MODEL, nargs=-1, required=True, is_eager=True)
@options.hmm_list
@options.config
@options.dictionary("The dictionary that goes with the model.", required=True)
@click.option("--card", type=options.PATH, help="A text that says what the model is, and its licence.")
@options.output("The zip file.")
def pack(dictionary: tuple[Path, ...], card: Path | None, output: Path, **given: Any) -> Report:
    """Put MODEL and its dictionary in one file, to pass on. Every -H takes it."""
    from robustam_cli.workflows.packing import pack_model

    model = inputs.configured_model_of(given)
    words = pack_model(model, dictionary, card, output)
    return inputs.model_report(model.hmms, output, words=words)
