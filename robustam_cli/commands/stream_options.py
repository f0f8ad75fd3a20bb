"""The options that name a stream."""

from typing import TYPE_CHECKING

import click

from robustam_cli.commands import options
from robustam_cli.commands.options import Decorator, Given

if TYPE_CHECKING:
    from robustam_cli.online.streams import StreamInput


def stream_of(given: Given) -> "StreamInput":
    from robustam_cli.online.streams import STANDARD_INPUT, StreamInput

    stream = StreamInput(
        **options.those_given(given, "script", "recording", "configs", "rate", "min_pause", "channel")
    )
    if bool(stream.script) == bool(stream.recording):
        raise click.UsageError("Give one input: -S, a recording, or - for raw samples on standard input.")
    if stream.rate and stream.recording != STANDARD_INPUT:
        raise click.UsageError("--rate is only for standard input; a file states its own.")
    if stream.min_pause and stream.script:
        raise click.UsageError("--min-pause does not apply to -S, whose utterances are already cut.")
    return stream


def stream(listed: bool = True) -> Decorator:
    return options.group(
        click.argument("recording", type=options.PATH, required=not listed),
        *([options.script] if listed else []),
        options.config,
        options.channel,
        click.option(
            "--rate",
            type=options.Number(min=1000, max=1_000_000),
            help="Of standard input, in Hz.  [default: from SOURCERATE, or 16000]",
        ),
        click.option(
            "--min-pause",
            type=options.Number(min=0.1, max=10),
            help="The seconds without speech that end an utterance.  [default: 0.7]",
        ),
    )


def threshold(defaults: str) -> Decorator:
    help_text = f"The score that makes a change; lower finds more.  [default: {defaults}]"
    return click.option("--threshold", type=options.Number(), help=help_text)
