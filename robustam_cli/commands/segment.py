from pathlib import Path
from typing import TYPE_CHECKING

import click

from robustam_cli.commands import inputs, options, search_options, stream_options
from robustam_cli.commands.base import Report, command

if TYPE_CHECKING:
    from robustam_cli.model.directory import Model
    from robustam_cli.online.streams import StreamInput
    from robustam_cli.workflows.recognise import Search


@command(
    "robustam segment --criterion bic meeting.wav -o meeting.rttm\n"
    "robustam segment -H exp/model --dict data_samples/dict --lm exp/lm.arpa meeting.wav -o meeting.lab"
)
@stream_options.source()
@click.option("--criterion", type=click.Choice(["bic", "pbc"]), help="[default: pbc with -H, else bic]")
@stream_options.threshold("bic 2.8, pbc 4")
@inputs.optional_model
@options.dictionary("pbc: the dictionary.")
@search_options.search
@inputs.new_file("The turns as HTK labels, or as RTTM if the name ends in .rttm.")
def segment(
    source: "StreamInput",
    criterion: str | None,
    threshold: float | None,
    model: "Model | None",
    dictionary: Path | None,
    search: "Search",
    output: Path,
) -> Report:
    """Find where the speaker, the channel or the noise changes.

    The input is utterances in order (-S), a RECORDING, or - for 16-bit little-endian samples on standard input.
    """
    from robustam_cli.workflows.online import Recogniser
    from robustam_cli.workflows.segment import find_turns

    recogniser = None
    if criterion == "pbc" or (model and not criterion):
        if not (model and dictionary):
            raise click.UsageError("pbc recognises the speech, so it needs -H and --dict. bic needs neither.")
        recogniser = Recogniser(model, dictionary, search)
    found = find_turns(source, recogniser, threshold, output)
    return Report(f"{output}: {len(found['changes'])} changes in {found['utterances']} utterances", found)
