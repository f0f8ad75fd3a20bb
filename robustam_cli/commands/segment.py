from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import inputs, options, search_options, stream_options
from robustam_cli.commands.base import Report, command


@command(
    "robustam segment --criterion bic meeting.wav -o meeting.rttm\n"
    "robustam segment -H exp/model --dict data_samples/dict --lm exp/lm.arpa meeting.wav -o meeting.lab"
)
@stream_options.stream()
@click.option("--criterion", type=click.Choice(["bic", "pbc"]), help="[default: pbc with -H, else bic]")
@stream_options.threshold("bic 2.8, pbc 4; as published 0")
@options.as_published
@inputs.optional_model
@options.dictionary("pbc: the dictionary.")
@search_options.search
@options.output("The turns as HTK labels, or as RTTM if the name ends in .rttm.")
def segment(
    criterion: str | None, threshold: float | None, dictionary: tuple[Path, ...], output: Path, **given: Any
) -> Report:
    """Find where the speaker, the channel or the noise changes.

    The input is utterances in order (-S), a RECORDING, or - for 16-bit little-endian samples on standard input.
    """
    from robustam_cli.workflows.online import StreamRecogniser, Tracking
    from robustam_cli.workflows.segment import find_turns

    stream, model, recogniser = stream_options.stream_of(given), given["model"], None
    if criterion == "pbc" or (model and not criterion):
        if not (model and dictionary):
            raise click.UsageError("pbc recognises the speech, so it needs -H and --dict. bic needs neither.")
        recogniser = StreamRecogniser(inputs.model_of(given), dictionary, search_options.search_of(given))
    published = given["as_published"]
    tracking = Tracking("macros" if published else "none", threshold=threshold, as_published=published)
    found = find_turns(stream, recogniser, tracking, output)
    return Report(f"{output}: {len(found['changes'])} changes in {found['utterances']} utterances", found)
