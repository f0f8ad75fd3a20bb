"""The options that name a model and its data, and the reports of commands that use them."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from robustam_cli.commands import options
from robustam_cli.commands.base import Report
from robustam_cli.commands.options import Decorator, Given
from robustam_cli.criteria.registry import CRITERIA, PUBLISHED_CRITERIA

if TYPE_CHECKING:
    from robustam_cli.corpus.tally import Tally
    from robustam_cli.criteria.criterion import Criterion
    from robustam_cli.hmm.hmmset import HmmSet
    from robustam_cli.model.model import Model
    from robustam_cli.workflows.data_files import DataFiles

WORDS_OR_MODELS = "A dictionary. With it labels are words; without, model names."
CRITERION_SETTINGS = {
    "threshold": (options.NON_NEGATIVE, "ml: the log-likelihood that a split must gain.  [default: 350]"),
    "min_occupancy": (
        options.NON_NEGATIVE,
        "Frames on each side of a split.  [default: 80; ml: 100; pic, cv: 10]",
    ),
    "penalty": (options.NON_NEGATIVE, "mdl, bic, aic: a factor on the penalty.  [default: 1]"),
    "tau": (options.POSITIVE, "pic, cv: the weight of the prior."),
    "data_weight": (options.POSITIVE, "pic: the factor on the statistics.  [default: from the data]"),
    "prior_weight": (
        options.Number(min=0, max=1, min_open=True),
        "pic --as-published: the factor on the prior that a node hands down.  [default: 0.0001]",
    ),
}


def _model(required: bool) -> Decorator:
    help_text = "A model directory, a packed model, english, or an MMF (repeatable)."
    paths = click.option(
        "-H", "--model", type=options.MODEL, multiple=True, required=required, is_eager=True, help=help_text
    )
    return options.group(paths, options.hmm_list)


model, optional_model = _model(required=True), _model(required=False)


def model_of(given: Given) -> "Model":
    from robustam_cli.model.directory import load_model

    return load_model(given["model"], given["hmm_list"])


def configured_model_of(given: Given) -> "Model":
    """With the settings of -C, for a command that reads no features."""
    from robustam_cli.base.config import read_configs

    model = model_of(given)
    return dataclasses.replace(model, config=model.config | read_configs(given["configs"]))


def data(*flags: Decorator, directory: Decorator = options.data) -> Decorator:
    """The options of a pass over data. `flags` are those beyond -S, --data, -C and --channel."""
    return options.group(
        directory, options.script, options.config, options.channel, *flags, options.jobs, options.shard
    )


def files_of(
    given: Given, required: bool = True, labelled: bool = True, empty_shard: bool = False
) -> "DataFiles":
    from robustam_cli.passes.shards import Shard, Whole
    from robustam_cli.workflows.data_files import DataFiles

    if required and not (given["data"] or given["script"]):
        raise click.UsageError("Give the utterances with --data or -S.")
    if labelled and given["script"] and not given["data"] and given.get("labels") == ():
        raise click.UsageError("Give the labels of -S with -I.")
    options.check_speakers(given.get("speakers"), given.get("speaker_mask"))
    whole = Whole(
        speakers=bool(given.get("adapt") not in (None, "none") or given.get("per_speaker"))
        or bool(given.get("shard") and _goes_by_speaker(given)),
        recordings=given.get("format") in ("textgrid", "eaf", "csv", "ctm")
        and bool(given.get("relative") is False or given.get("by_recording")),
    )
    own = options.those_given(given, *(field.name for field in dataclasses.fields(DataFiles)))
    if "shard" in own:
        own["shard"] = Shard(*own["shard"], whole=whole, may_be_empty=empty_shard)  # type: ignore[misc]
    return DataFiles(**own)


def _goes_by_speaker(given: Given) -> bool:
    """Whether the model normalises or adapts of its own accord."""
    from robustam_cli.model.directory import NORMALISER
    from robustam_cli.model.named import is_pack
    from robustam_cli.model.pack import unpacked
    from robustam_cli.model.recipe import FILE as RECIPE

    folders = [unpacked(path) if is_pack(path) else path for path in given.get("model") or ()]
    return any((folder / name).is_file() for folder in folders for name in (NORMALISER, RECIPE))


def unknown(*more: str) -> Decorator:
    return click.option(
        "--unknown",
        type=click.Choice(["fail", "skip", *more]),
        default="fail",
        help="What an utterance with a word that the dictionary lacks does.",
    )


def labelled(dictionary_required: bool = False, unknown: Decorator = unknown()) -> Decorator:  # noqa: B008
    return options.group(
        options.labels, options.dictionary(WORDS_OR_MODELS, dictionary_required), unknown, options.max_skipped
    )


def criterion(default: str | None, help_text: str, but: str = "") -> Decorator:
    names = click.Choice([name for name in CRITERIA if name != but])
    return options.group(
        click.option("--criterion", type=names, default=default, help=help_text),
        *(
            click.option(options.flag(name), type=kind, help=text)
            for name, (kind, text) in CRITERION_SETTINGS.items()
        ),
        options.as_published,
    )


def criterion_of(given: Given) -> "Criterion":
    name, settings = given["criterion"], options.those_given(given, *CRITERION_SETTINGS)
    kinds, form = (PUBLISHED_CRITERIA, " --as-published") if given["as_published"] else (CRITERIA, "")
    if name not in kinds:
        raise click.UsageError(f"{name} is in none of the papers. Leave out --as-published.")
    if foreign := sorted(settings.keys() - {field.name for field in dataclasses.fields(kinds[name])}):
        raise click.UsageError(f"{options.flag(foreign[0])} does not apply to --criterion {name}{form}.")
    return kinds[name](**settings)


def statistics(what: str, required: bool = False) -> Decorator:
    help_text = f"{what} Repeatable: accumulators are summed, or for cv each is a fold."
    return click.option("--stats", type=options.PATH, multiple=True, required=required, help=help_text)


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


def weights(what: str, required: bool = False) -> Decorator:
    help_text = f"A weight for each {what}: a file from interp-weights, or numbers such as 0.2,0.8."
    return click.option("--weights", metavar="WEIGHTS", required=required, help=help_text)


def _two_or_more(ctx: click.Context, param: click.Parameter, value: tuple[Any, ...]) -> tuple[Any, ...]:
    if len(value) < 2:
        raise click.UsageError("Give two models or more.")
    return value


models = options.group(
    click.argument("model", metavar="MODELS...", type=options.MODEL, nargs=-1, callback=_two_or_more),
    options.hmm_list,
)


def weight_lines(weights: Sequence[float], names: Sequence[object]) -> list[str]:
    return [f"{weight:.4f}  {name}" for weight, name in zip(weights, names, strict=True)]
