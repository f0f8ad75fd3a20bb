"""The options that name a model and its data, and the reports of commands that use them."""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from robustam_cli.commands import options, shard_option
from robustam_cli.commands.base import Report
from robustam_cli.criteria.registry import CRITERIA

if TYPE_CHECKING:
    from robustam_cli.corpus.tally import Tally
    from robustam_cli.criteria.criterion import Criterion
    from robustam_cli.hmm.hmmset import HmmSet

Decorator = Callable[[Any], Any]

WORDS_OR_MODELS = "A dictionary. With it labels are words; without, model names."
DATA_FILES = ("audio.scp", "words.mlf", "utt2spk", "feats.scp", "config")


def gathered(build: Callable[[dict[str, Any]], dict[str, Any]], *flags: Decorator) -> Decorator:
    """Add `flags` to a command, and let `build` turn their values into the arguments that it takes."""

    def decorate(function: Callable[..., Report]) -> Any:
        @functools.wraps(function)
        def run(**values: Any) -> Report:
            return function(**build(values))

        return options.group(*flags)(run)

    return decorate


def _load_model(values: dict[str, Any]) -> dict[str, Any]:
    from robustam_cli.model.directory import load_model

    paths, hmm_list = values.pop("model"), values.pop("hmm_list")
    return {**values, "model": load_model(paths, hmm_list) if paths else None}


def _model(required: bool) -> Decorator:
    help_text = "A model directory, or an MMF (repeatable)."
    return gathered(
        _load_model,
        click.option("-H", "--model", type=options.PATH, multiple=True, required=required, help=help_text),
        click.option("--hmm-list", type=options.PATH, help="The HMM list; a model directory brings its own."),
    )


model, optional_model = _model(required=True), _model(required=False)


def sources(
    *flags: Decorator, required: bool = True, data: Decorator = options.data, decoded_by: str = ""
) -> Decorator:
    """The options of a pass over data, as one `sources` argument. `flags` are those beyond -S, --data and -C.

    `decoded_by` names an option with which the command needs no labels.
    """

    def build(values: dict[str, Any]) -> dict[str, Any]:
        from robustam_cli.workflows.data_files import DataFiles

        values["shard"] = shard_option.settled(values)
        given = {
            field.name: values.pop(field.name)
            for field in dataclasses.fields(DataFiles)
            if field.name in values
        }
        if required and not (given["data"] or given["script"]):
            raise click.UsageError("Give the utterances with --data or -S.")
        if given["script"] and not given["data"] and given.get("labels") == () and not values.get(decoded_by):
            raise click.UsageError("Give the labels of -S with -I.")
        if given.get("speakers") and given.get("speaker_mask"):
            raise click.UsageError("Give --speakers or --speaker-mask, not both.")
        return {**values, "sources": DataFiles(**given)}

    return gathered(build, data, options.script, options.config, *flags, options.jobs, shard_option.shard)


def unknown(*more: str) -> Decorator:
    return click.option(
        "--unknown",
        type=click.Choice(["fail", "skip", *more]),
        default="fail",
        help="What an utterance with a word that the dictionary lacks does.",
    )


def labelled(dictionary_required: bool = False, unknown: Decorator = unknown()) -> Decorator:  # noqa: B008
    return options.group(
        options.labels,
        options.dictionary(WORDS_OR_MODELS, dictionary_required),
        unknown,
        options.max_skipped,
    )


def criterion(default: str | None, help_text: str, but: str = "") -> Decorator:
    """--criterion and its settings, as one `criterion` argument."""
    settings = {
        "threshold": (options.NON_NEGATIVE, "ml: the log-likelihood that a split must gain.  [default: 350]"),
        "min_occupancy": (
            options.NON_NEGATIVE,
            "Frames on each side of a split.  [default: 80; ml: 100; pic, cv: 10]",
        ),
        "penalty": (options.NON_NEGATIVE, "mdl, bic, aic: a factor on the penalty.  [default: 1]"),
        "tau": (options.POSITIVE, "pic, cv: the weight of the prior."),
        "data_weight": (options.POSITIVE, "pic: the factor on the statistics.  [default: from the data]"),
    }

    def build(values: dict[str, Any]) -> dict[str, Any]:
        given = {name: value for name in settings if (value := values.pop(name)) is not None}
        return {**values, "criterion": _criterion(values["criterion"], given)}

    return gathered(
        build,
        click.option(
            "--criterion",
            type=click.Choice([name for name in CRITERIA if name != but]),
            default=default,
            help=help_text,
        ),
        *(click.option(_flag(name), type=kind, help=text) for name, (kind, text) in settings.items()),
    )


def _criterion(name: str | None, settings: dict[str, float]) -> "Criterion | None":
    accepted = {field.name for field in dataclasses.fields(CRITERIA[name])} if name else set()
    if foreign := sorted(settings.keys() - accepted):
        raise click.UsageError(
            f"{_flag(foreign[0])} does not apply {f'to --criterion {name}' if name else 'without --criterion'}."
        )
    return CRITERIA[name](**settings) if name else None


def statistics(what: str, required: bool = False) -> Decorator:
    help_text = f"{what} Repeatable: accumulators are summed, or for cv each is a fold."
    return click.option("--stats", type=options.PATH, multiple=True, required=required, help=help_text)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


beam = click.option(
    "--beam",
    type=options.NON_NEGATIVE,
    default=250.0,
    help="The beam, widened by 150 up to 1000 where it loses every path. 0 prunes nothing.",
)
viterbi = click.option("--viterbi", is_flag=True, help="Count only the best path.")
questions = click.option(
    "--questions", type=options.PATH, help="A file of QS lines.  [default: derived from the data]"
)
max_states = click.option(
    "--max-states", type=options.COUNT, help="A cap on the model's states; the best splits are kept."
)


def _check_new_model(values: dict[str, Any]) -> dict[str, Any]:
    from robustam_cli.model.directory import check_destination

    check_destination(values["output"])
    return values


def _check_new_files(names: tuple[str, ...], values: dict[str, Any]) -> dict[str, Any]:
    from robustam_cli.base.errors import InputError
    from robustam_cli.model.directory import FILES

    outputs, read = [values[name] for name in names if values[name]], []
    for name, value in click.get_current_context().params.items():
        for path in value if isinstance(value, tuple) else [value]:
            if isinstance(path, Path) and name not in names:
                read += [path, *(path / file for file in {"model": FILES, "data": DATA_FILES}.get(name, ()))]
    for index, output in enumerate(outputs):
        stored = output.is_file() or (output / "hmmdefs").is_file()
        if stored and any(path.exists() and path.samefile(output) for path in read):
            raise InputError("is also an input, which would be lost. Choose another output.", output)
        if output.resolve() in map(Path.resolve, outputs[:index]) and not output.is_char_device():
            raise InputError("is named for two outputs. Give each its own.", output)
    return values


new_model = gathered(_check_new_model, options.output("The new model directory."))


def new_file(what: str, also: tuple[str, ...] = ()) -> Decorator:
    """-o. `also` names the command's other outputs, which get the same check."""
    return gathered(functools.partial(_check_new_files, ("output", *also)), options.output(what))


def _update_flags(ctx: click.Context, param: click.Parameter, value: str | None) -> str | None:
    if value is not None and (not value or set(value) - set("tmvw")):
        raise click.BadParameter("choose letters from tmvw.")
    return value and "".join(letter for letter in "tmvw" if letter in value)


update_flags = click.option(
    "-u",
    "--update",
    "flags",
    callback=_update_flags,
    metavar="tmvw",
    help="What to update: transitions, means, variances, weights.  [default: all]",
)
min_examples = click.option(
    "--min-examples", type=click.IntRange(min=0), default=3, help="Leave an HMM with fewer examples as it is."
)


def pass_report(tally: "Tally") -> Report:
    return Report(str(tally), tally.figures())


def model_report(hmms: "HmmSet", output: Path, tally: "Tally | None" = None, **more: Any) -> Report:
    from robustam_cli.model.directory import model_figures

    figures = model_figures(hmms)
    summary = "{models} models ({physical_models} physical), {states} states, {gaussians} Gaussians".format(
        **figures
    )
    lines = [f"{output}: {summary}", *([str(tally)] if tally else [])]
    return Report("\n".join(lines), {**figures, **(tally.figures() if tally else {}), **more})
