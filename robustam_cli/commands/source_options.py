"""The options of the commands that combine sources."""

from collections.abc import Sequence
from typing import Any

import click

from robustam_cli.commands import inputs, options


def weights(what: str, required: bool = False) -> inputs.Decorator:
    help_text = f"A weight for each {what}: a file from interp-weights, or numbers such as 0.2,0.8."
    return click.option("--weights", metavar="WEIGHTS", required=required, help=help_text)


def _two_or_more(ctx: click.Context, param: click.Parameter, value: tuple[Any, ...]) -> tuple[Any, ...]:
    if len(value) < 2:
        raise click.UsageError("Give two models or more.")
    return value


models = options.group(
    click.argument("model", metavar="MODELS...", type=options.PATH, nargs=-1, callback=_two_or_more),
    click.option("--hmm-list", type=options.PATH, help="The HMM list; a model directory brings its own."),
)


def weight_lines(weights: Sequence[float], names: Sequence[object]) -> list[str]:
    return [f"{weight:.4f}  {name}" for weight, name in zip(weights, names, strict=True)]
