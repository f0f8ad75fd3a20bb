"""The options of speaker adaptation, and what `adapt` and `smap-adapt` share."""

import dataclasses
from typing import TYPE_CHECKING, Any

import click

from robustam_cli.adaptation.registry import METHODS
from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report
from robustam_cli.commands.options import Decorator, Given

if TYPE_CHECKING:
    from robustam_cli.adaptation.method import Method
    from robustam_cli.hmm.hmmset import HmmSet
    from robustam_cli.workflows.speakers import Adaptation

SETTINGS = (
    *("passes", "tau", "growth", "xi", "tree", "depth", "branching"),
    *("matrix", "regression_tree", "classes", "min_occupancy"),
)
SPEAKERS = options.collection("*.xform", "*/macros", "*/hmmdefs")
ADAPTED = options.either(
    lambda given: SPEAKERS if given["per_speaker"] or given.get("method") == "cmllr" else options.NEW_MODEL
)


def adaptation_of(given: Given) -> "Adaptation":
    from robustam_cli.workflows.speakers import Adaptation

    wanted = Adaptation(given["transforms"], given["transform_ext"], given.get("adapt"))
    if wanted.transforms and wanted.adapt not in (None, "none"):
        raise click.UsageError("Give --transforms or --adapt, not both.")
    if wanted.transform_ext and not wanted.transforms:
        raise click.UsageError("--transform-ext needs --transforms.")
    return wanted


def adaptation(*methods: str) -> Decorator:
    """--transforms, and --adapt if there are `methods`."""
    adapt = click.option(
        "--adapt",
        type=click.Choice([*methods, "none"]),
        help="Adapt to each speaker first, by this method.  [default: none, or what `train --best` chose]",
    )
    return options.group(
        *([adapt] if methods else []),
        click.option(
            "--transforms",
            type=options.PATH,
            multiple=True,
            metavar="DIR",
            help="Each speaker's transform or model, from `adapt` or HERest -K. Repeatable, as HTK's -J.",
        ),
        click.option("--transform-ext", metavar="EXT", help="Which to take, if DIR has several a speaker."),
    )


data = options.group(
    inputs.data(inputs.labelled(), options.speakers),
    inputs.model,
    click.option(
        "--stats", type=options.PATH, multiple=True, help="An accumulator, in place of data (repeatable)."
    ),
    click.option(
        "--per-speaker", is_flag=True, help="One result for each speaker, or for each --stats file."
    ),
    click.option(
        "--passes", type=options.COUNT, help="Passes over the data, each aligned by the last estimate."
    ),
    inputs.beam,
    cluster_options.engine,
)
tree_shape = options.group(
    click.option(
        "--depth", type=click.IntRange(1, 30), help="Layers of nodes above the Gaussians.  [default: 3]"
    ),
    click.option(
        "--branching",
        type=click.IntRange(2, 1000),
        help="Children of a node.  [default: from the model's size]",
    ),
)
structural = options.group(
    click.option("--tau", type=options.NON_NEGATIVE, help="The frames that a prior on means is worth."),
    click.option(
        "--growth", type=options.Number(min=1, max=100), help="The factor on SMAP's tau in each layer up."
    ),
    click.option("--xi", type=options.POSITIVE, help="The frames that SMAP's prior on variances is worth."),
    click.option(
        "--tree", type=options.PATH, help="SMAP's tree, from `gaussian-tree`.  [default: built afresh]"
    ),
    tree_shape,
    options.as_published,
)
linear = options.group(
    click.option(
        "--matrix", type=click.Choice(["full", "block", "diagonal"]), help="The shape.  [default: block]"
    ),
    click.option(
        "--regression-tree", type=options.PATH, help="HTK's tree, or base classes.  [default: built afresh]"
    ),
    click.option("--classes", type=click.IntRange(1, 1000), help="The base classes of a tree built afresh."),
    click.option(
        "--min-occupancy", type=options.NON_NEGATIVE, help="The frames that a node's own transform needs."
    ),
)


def run(name: str, given: Given) -> Report:
    from robustam_cli.model.directory import check_destination
    from robustam_cli.search.aligner import Beam
    from robustam_cli.workflows.adapt import adapt_to_speech, adapt_to_statistics
    from robustam_cli.workflows.boundaries import References

    stats, per_speaker, output = given["stats"], given["per_speaker"], given["output"]
    files, settings = (
        inputs.files_of(given, required=False, empty_shard=per_speaker),
        options.those_given(given, *SETTINGS),
    )
    if given["as_published"] and name != "smap":
        raise click.UsageError("--as-published applies only to --method smap.")
    if given["as_published"] and "growth" in settings:
        raise click.UsageError(
            "The paper has one τ for every layer. Give --growth or --as-published, not both."
        )
    if bool(stats) == bool(files.data or files.script):
        raise click.UsageError("Give one of --stats, --data and -S.")
    if stats and name == "cmllr":
        raise click.UsageError(
            "cmllr needs the frames, which --stats does not hold. Give --data, or -S and -I."
        )
    if stats and settings.get("passes", 1) > 1:
        raise click.UsageError("--passes needs the frames. Give --data, or -S and -I.")
    if per_speaker and not (stats or files.data or files.speakers or files.speaker_mask):
        raise click.UsageError("--per-speaker needs --speakers or --speaker-mask.")
    if stats and (cluster_options.request_of(given) or files.shard):
        raise click.UsageError("--stats makes no pass over data, so there is nothing to shard.")
    if given.get("reference") and (stats or per_speaker or name == "cmllr"):
        raise click.UsageError(
            "--reference is kept in a model, so it cannot go with --stats, --per-speaker or cmllr."
        )
    check_destination(output)
    model = inputs.model_of(given)
    method = _method(name, model.hmms, settings, given["as_published"])
    if stats:
        model = dataclasses.replace(model, config=files.config(model.config))
        summary = adapt_to_statistics(model, stats, method, output, per_speaker)
    else:
        speech = files.pass_of(model, Beam(given["beam"]))
        references = References(given["reference"], files) if given.get("reference") else None
        with cluster_options.runner_of(given, output) as runner:
            model, summary = (
                speech.model,
                adapt_to_speech(speech, method, output, per_speaker, runner, references),
            )
    more = {"method": name, "speakers": summary.speakers, "unadapted": summary.unadapted}
    report = inputs.model_report(model.hmms, output, summary.tally, **more)
    if not (per_speaker or name == "cmllr"):
        return report
    counts = f"{summary.speakers - len(summary.unadapted)} of {summary.speakers} speakers"
    return report._replace(summary=f"{output}: {name} for {counts}; give it to --transforms\n{summary.tally}")


def _method(name: str, model: "HmmSet", settings: dict[str, Any], as_published: bool) -> "Method":
    from robustam_cli.adaptation.smap import PublishedSmap
    from robustam_cli.hmm.io.gaussian_tree import read_gaussian_tree
    from robustam_cli.hmm.io.regression_tree import read_regression_tree

    if foreign := sorted(settings.keys() - {field.name for field in dataclasses.fields(METHODS[name])}):
        raise click.UsageError(f"{options.flag(foreign[0])} does not apply to {name}.")
    if settings.get("tau") == 0 and name not in ("map", "cmllr"):
        raise click.UsageError(f"{name} needs a --tau above 0.")
    for key, shapes, read in (
        ("tree", ("depth", "branching"), read_gaussian_tree),
        ("regression_tree", ("classes",), read_regression_tree),
    ):
        if key in settings:
            if idle := [shape for shape in shapes if shape in settings]:
                raise click.UsageError(f"Give {options.flag(key)} or --{idle[0]}, not both.")
            settings[key] = read(settings[key], model)
    return (PublishedSmap if as_published else METHODS[name])(**settings)
