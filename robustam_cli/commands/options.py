"""The same thing has the same option in every command.

Paths are not checked here: a missing file is bad data (exit 1), and its reader says so.
A decorator only declares options. Their values become objects in plain calls, such as `inputs.model_of(given)`.
"""

import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import click

PATH, NEW_FILE, NEW_MODEL = (click.Path(path_type=Path, readable=False) for _ in range(3))
Decorator = Callable[[Any], Any]
Given = Mapping[str, Any]  # the values of a command's options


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


def group(*options: Decorator) -> Decorator:
    """One decorator that adds all of `options`, in this order."""

    def decorate(function: Any) -> Any:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def output(what: str, required: bool = True) -> Decorator:
    return click.option("-o", "--output", type=PATH, required=required, help=what)


def new_file(what: str) -> Decorator:
    return click.option("-o", "--output", type=NEW_FILE, required=True, help=what)


def those_given(given: Given, *names: str) -> dict[str, Any]:
    return {name: given[name] for name in names if given.get(name) is not None}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _shard(ctx: click.Context, param: click.Parameter, value: str | None) -> tuple[int, int] | None:
    found = re.fullmatch(r"([0-9]{1,6})/([0-9]{1,6})", value or "")
    if value is not None and not (found and 1 <= int(found[1]) <= int(found[2])):
        raise click.BadParameter(f"write I/N, with I from 1 to N, not {value!r}.")
    return (int(found[1]), int(found[2])) if found else None


def dictionary(what: str, required: bool = False) -> Decorator:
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
shard = click.option(
    "--shard", metavar="I/N", callback=_shard, help="Work on part I of N, cut to equal numbers of frames."
)
new_model = click.option("-o", "--output", type=NEW_MODEL, required=True, help="The new model directory.")
hmm_list = click.option("--hmm-list", type=PATH, help="The HMM list; a model directory brings its own.")
context = click.option(
    "--context",
    "cross_word",
    type=click.Choice(["word-internal", "cross-word"]),
    default="word-internal",
    callback=lambda _, __, kind: kind == "cross-word",
    help="Whether a phone's context stops at the ends of its word, or reaches through sp to the next word.",
)
