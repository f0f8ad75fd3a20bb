"""The same thing has the same option in every command.

Paths are not checked here: a missing file is bad data (exit 1), and its reader says so.
A decorator only declares options. Their values become objects in plain calls, such as `inputs.model_of(given)`.
"""

import math
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from robustam_cli.base.errors import InputError, explain
from robustam_cli.corpus.channels import CHOICES, parse_channel
from robustam_cli.model.named import is_pack, resolved

if TYPE_CHECKING:
    from robustam_cli.workflows.guard import Output

PATH = click.Path(path_type=Path, readable=False)  # an input
Decorator = Callable[[Any], Any]
Given = Mapping[str, Any]  # the values of a command's options


class ModelPath(click.Path):
    """An input, which may be the name of a model that comes with the package."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return resolved(Path(str(super().convert(value, param, ctx))))


MODEL = ModelPath(path_type=Path, readable=False)


class Written(click.Path):
    """An output. `output` tells the guard what writing it would replace."""

    def __init__(self, output: Callable[[Path, Given], "Output"]) -> None:
        super().__init__(path_type=Path, readable=False)
        self.output = output


def output_of(path: Path, **kind: Any) -> "Output":
    from robustam_cli.workflows.guard import Output

    return Output(path, **kind)


def _model(path: Path, _: Given) -> "Output":
    from robustam_cli.model.directory import check_destination
    from robustam_cli.workflows.guard import MODEL_FILES

    return output_of(
        path, members=[*MODEL_FILES, *(f"sat/{name}" for name in MODEL_FILES)], check=check_destination
    )


def _data(path: Path, _: Given) -> "Output":
    from robustam_cli.corpus.directory import DataDirectory
    from robustam_cli.workflows.guard import DATA_FILES

    return output_of(path, members=DATA_FILES, check=lambda folder: DataDirectory(folder).check_destination())


def collection(*members: str) -> Written:
    """A folder with a file for each utterance or speaker. Runs on other utterances may share it."""
    return Written(lambda path, _: output_of(path, members=members, locked=False))


def either(choose: Callable[[Given], Written]) -> Written:
    """An output whose kind depends on other options."""
    return Written(lambda path, given: choose(given).output(path, given))


NEW_FILE, NEW_MODEL, NEW_DATA = Written(lambda path, _: output_of(path)), Written(_model), Written(_data)
# It may be the model of -H.
REVISED_MODEL = Written(lambda path, given: _model(path, given)._replace(revised=True))
UPDATED_FILE = Written(lambda path, _: output_of(path, updated=True))  # It is read first, if it is there.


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


def output(what: str, kind: Written = NEW_FILE, required: bool = True) -> Decorator:
    return click.option("-o", "--output", type=kind, required=required, help=what)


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
    help_text = f"{what} Repeatable: they are merged."

    def or_the_models(
        ctx: click.Context, param: click.Parameter, paths: tuple[Path, ...]
    ) -> tuple[Path, ...]:
        """-H is read first."""
        model = ctx.params.get("model")
        model = model[0] if isinstance(model, tuple) and model else model
        if not paths and isinstance(model, Path) and not ctx.resilient_parsing and is_pack(model):
            from robustam_cli.model.dictionaries import own_dictionaries

            try:
                paths = own_dictionaries(model)
            except (InputError, OSError) as error:
                raise click.ClickException(explain(error)) from error
        if required and not paths and not ctx.resilient_parsing:
            raise click.MissingParameter(ctx=ctx, param=param)
        return paths

    help_text += "  [required, unless the model is packed]" * required
    return click.option(
        "--dict", "dictionary", type=PATH, multiple=True, callback=or_the_models, help=help_text
    )


spelling = group(
    click.option("--rules", type=PATH, help='Rules of spelling for unknown words, in lines such as "ch tʃ".'),
    click.option(
        "--language",
        metavar="CODE",
        help="Such as fr: for numerals, and with no dictionary, for a phonemiser.",
    ),
)


def _channel(ctx: click.Context, param: click.Parameter, value: str | None) -> int | None:
    if value is not None and parse_channel(value) is None:
        raise click.BadParameter(f"give {CHOICES}.")
    return None if value is None else parse_channel(value)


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
channel = click.option(
    "--channel", metavar="N", callback=_channel, help=f"Of audio whose list names none: {CHOICES}."
)
encoder = click.option(
    "--encoder",
    metavar="NAME",
    help="A pretrained speech encoder for the features: a model on the Hugging Face hub, such as "
    "openai/whisper-base, or a folder. Needs the `neural` extra.",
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
reference = click.option(
    "--reference",
    type=PATH,
    metavar="FOLDER",
    help="Corrected TextGrids or timed labels of some of the recordings. The model learns to place boundaries so.",
)
new_model = output("The new model directory.", REVISED_MODEL)
hmm_list = click.option("--hmm-list", type=PATH, help="The HMM list; a model directory brings its own.")
context = click.option(
    "--context",
    "cross_word",
    type=click.Choice(["word-internal", "cross-word"]),
    default="word-internal",
    callback=lambda _, __, kind: kind == "cross-word",
    help="Whether a phone's context stops at the ends of its word, or reaches through sp to the next word.",
)

hypothesis_forms = group(
    click.option(
        "--format",
        type=click.Choice(["mlf", "ctm"]),
        default="mlf",
        help="Of the output. CTM gives each word's confidence.",
    ),
    click.option("--nbest", type=COUNT, metavar="N", help="Write up to N sentences an utterance."),
    click.option(
        "--mbr/--no-mbr",
        default=None,
        help="Choose the words by minimum Bayes risk, and not by the best path. A model may ask for this.",
    ),
)


def check_speakers(speakers: Path | None, mask: str | None) -> None:
    if speakers and mask:
        raise click.UsageError("Give --speakers or --speaker-mask, not both.")


def check_hypothesis_forms(wanted: Any) -> None:
    if wanted.format == "ctm" and wanted.nbest > 1:
        raise click.UsageError("A CTM file has no room for alternatives. Give --nbest or --format ctm.")


as_published = click.option(
    "--as-published",
    is_flag=True,
    help="Follow the paper: turn off every departure from it but the repair of a misprint.",
)
