"""The options that name a stream, as one `source` argument."""

from typing import Any

import click

from robustam_cli.commands import inputs, options


def _build(values: dict[str, Any]) -> dict[str, Any]:
    from robustam_cli.online.streams import STANDARD_INPUT, StreamInput

    source = StreamInput(
        values.pop("script", None), *map(values.pop, ("recording", "configs", "rate", "min_pause"))
    )
    if bool(source.script) == bool(source.recording):
        raise click.UsageError("Give one input: -S, a recording, or - for raw samples on standard input.")
    if source.rate and source.recording != STANDARD_INPUT:
        raise click.UsageError("--rate is only for standard input; a file states its own.")
    if source.min_pause and source.script:
        raise click.UsageError("--min-pause does not apply to -S, whose utterances are already cut.")
    return {**values, "source": source}


def source(listed: bool = True) -> inputs.Decorator:
    return inputs.gathered(
        _build,
        click.argument("recording", type=options.PATH, required=not listed),
        *([options.script] if listed else []),
        options.config,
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


def threshold(defaults: str) -> inputs.Decorator:
    help_text = f"The score that makes a change; lower finds more.  [default: {defaults}]"
    return click.option("--threshold", type=options.Number(), help=help_text)
