"""The options of speaker adaptation, and what `adapt` and `smap-adapt` share."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from robustam_cli.adaptation.registry import METHODS
from robustam_cli.commands import cluster_options, inputs, options, sharded
from robustam_cli.commands.base import Report

if TYPE_CHECKING:
    from robustam_cli.adaptation.method import Method
    from robustam_cli.hmm.hmmset import HmmSet
    from robustam_cli.model.directory import Model
    from robustam_cli.passes.cluster.engine import Request
    from robustam_cli.workflows.adapt import Summary
    from robustam_cli.workflows.data_files import DataFiles


def adaptation(*methods: str) -> inputs.Decorator:
    """--transforms, and --adapt if there are `methods`, as one `adaptation` argument."""

    def build(values: dict[str, Any]) -> dict[str, Any]:
        from robustam_cli.workflows.adapt_request import Adaptation

        given = Adaptation(values.pop("transforms"), values.pop("transform_ext"), values.pop("adapt", None))
        if given.transforms and given.adapt:
            raise click.UsageError("Give --transforms or --adapt, not both.")
        if given.transform_ext and not given.transforms:
            raise click.UsageError("--transform-ext needs --transforms.")
        return {**values, "adaptation": given}

    adapt = click.option(
        "--adapt", type=click.Choice(methods), help="Adapt to each speaker first, by this method."
    )
    return inputs.gathered(
        build,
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
    inputs.sources(inputs.labelled(), options.speakers, required=False),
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


def run(
    name: str,
    model: "Model",
    sources: "DataFiles",
    stats: tuple[Path, ...],
    per_speaker: bool,
    beam: float,
    output: Path,
    request: "Request | None",
    logs: Path | None,
    **settings: Any,
) -> Report:
    from robustam_cli.model.directory import check_destination
    from robustam_cli.search.forced import Beam
    from robustam_cli.workflows.adapt import Job
    from robustam_cli.workflows.data_files import with_triphones

    if bool(stats) == bool(sources.data or sources.script):
        raise click.UsageError("Give one of --stats, --data and -S.")
    if stats and name == "cmllr":
        raise click.UsageError(
            "cmllr needs the frames, which --stats does not hold. Give --data, or -S and -I."
        )
    if stats and (settings["passes"] or 1) > 1:
        raise click.UsageError("--passes needs the frames. Give --data, or -S and -I.")
    if per_speaker and not (stats or sources.data or sources.speakers or sources.speaker_mask):
        raise click.UsageError("--per-speaker needs --speakers or --speaker-mask.")
    if stats and (request or sources.shard):
        raise click.UsageError("--stats makes no pass over data, so there is nothing to shard.")
    check_destination(output)
    method = _method(name, model.hmms, {key: value for key, value in settings.items() if value is not None})
    if stats:
        summary = Job(_configured(model, sources), method, output, per_speaker).from_accumulators(stats)
        return _report(name, model, output, per_speaker, summary)
    with cluster_options.cluster_for(None if sharded.assignment() else request, logs, output) as cluster:
        if cluster and per_speaker:
            return _by_speaker(name, output, sharded.spread(cluster, sources, None))
        sources = sharded.own_part(sources) if per_speaker else dataclasses.replace(sources, cluster=cluster)
        model, corpus = sources.for_model(with_triphones(model, sources.lexicon))
        summary = Job(model, method, output, per_speaker).from_corpus(corpus, Beam(beam))
    return _report(name, model, output, per_speaker, summary)


def _report(name: str, model: "Model", output: Path, per_speaker: bool, summary: "Summary") -> Report:
    more = {"method": name, "speakers": summary.speakers, "unadapted": summary.unadapted}
    report = inputs.model_report(model.hmms, output, summary.tally, **more)
    return _by_speaker(name, output, report.figures) if per_speaker or name == "cmllr" else report


def _by_speaker(name: str, output: Path, figures: dict[str, Any]) -> Report:
    from robustam_cli.corpus.tally import describe_pass

    adapted = figures["speakers"] - len(figures["unadapted"])
    line = f"{output}: {name} for {adapted} of {figures['speakers']} speakers; give it to --transforms"
    return Report(f"{line}\n{describe_pass(figures)}", figures)


def _configured(model: "Model", sources: "DataFiles") -> "Model":
    return dataclasses.replace(model, config=sources.config(model.config))


def _method(name: str, model: "HmmSet", settings: dict[str, Any]) -> "Method":
    from robustam_cli.hmm.io.gaussian_tree import read_gaussian_tree
    from robustam_cli.hmm.io.regression_tree import read_regression_tree

    if foreign := sorted(settings.keys() - {field.name for field in dataclasses.fields(METHODS[name])}):
        raise click.UsageError(f"--{foreign[0].replace('_', '-')} does not apply to {name}.")
    if settings.get("tau") == 0 and name not in ("map", "cmllr"):
        raise click.UsageError(f"{name} needs a --tau above 0.")
    for key, shapes, read in (
        ("tree", ("depth", "branching"), read_gaussian_tree),
        ("regression_tree", ("classes",), read_regression_tree),
    ):
        if key in settings:
            if idle := [shape for shape in shapes if shape in settings]:
                raise click.UsageError(f"Give --{key.replace('_', '-')} or --{idle[0]}, not both.")
            settings[key] = read(settings[key], model)
    return METHODS[name](**settings)
