"""The same thing has the same option in every command.

Paths are not checked here: a missing file is bad data (exit 1), and its reader says so.
"""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

PATH = click.Path(path_type=Path, readable=False)


class Number(click.FloatRange):
    """A finite number, within bounds if any are given."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number

    def _describe_range(self) -> str:
        return "" if self.min is None and self.max is None else super()._describe_range()


NON_NEGATIVE = Number(min=0)
POSITIVE = Number(min=0, min_open=True)
COUNT = click.IntRange(min=1)


def group(*options: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """One decorator that adds all of `options`, in this order."""

    def decorate(function: Any) -> Any:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def output(what: str, required: bool = True) -> Callable[[Any], Any]:
    return click.option("-o", "--output", type=PATH, required=required, help=what)


def dictionary(what: str, required: bool = False) -> Callable[[Any], Any]:
    return click.option("--dict", "dictionary", type=PATH, required=required, help=what)


config = click.option(
    "-C", "--config", "configs", type=PATH, multiple=True, help="An HTK configuration file (repeatable)."
)
script = click.option("-S", "--script", type=PATH, help="A list of feature or audio files.")
labels = click.option(
    "-I", "--labels", type=PATH, multiple=True, help="An MLF (repeatable), or a folder of label files."
)
data = click.option("--data", type=PATH, help="A data directory, in place of -S, -I and --speakers.")
speakers = group(
    click.option("--speakers", type=PATH, help="An utt2spk file."),
    click.option("--speaker-mask", metavar="MASK", help="An HTK mask such as '*-%%%%*', in its place."),
)
jobs = click.option("-j", "--jobs", type=COUNT, help="Threads; by default the cores this process may use.")
max_skipped = click.option(
    "--max-skipped",
    type=Number(min=0, max=100),
    default=10.0,
    help="Fail if more than this per cent of the utterances are skipped.",
)
