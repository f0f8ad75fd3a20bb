"""The options of `train` for several sources, a target, and untranscribed speech."""

from typing import TYPE_CHECKING, Any

import click

from robustam_cli.commands import inputs, options, source_options
from robustam_cli.commands.base import Report

if TYPE_CHECKING:
    from robustam_cli.workflows.data_files import DataFiles
    from robustam_cli.workflows.mixed_data import Mix


def _build(values: dict[str, Any]) -> dict[str, Any]:
    from robustam_cli.workflows.mixed_data import Mix

    first, *more = values["data"] or [None]
    names = ("untranscribed", "target", "lm", "rounds", "drop_worst")
    given = {name: value for name in names if (value := values.pop(name)) is not None}
    if more and values["script"]:
        raise click.UsageError("Give -S or several --data, not both.")
    if "untranscribed" in given and "lm" not in given:
        raise click.UsageError("--untranscribed needs --lm, to decode it with.")
    if "untranscribed" not in given and (idle := sorted(given.keys() & {"rounds", "drop_worst"})):
        raise click.UsageError(f"--{idle[0].replace('_', '-')} needs --untranscribed.")
    if given.keys() == {"lm"}:
        raise click.UsageError("--lm needs --untranscribed or --target.")
    if "target" in given and not (more or "untranscribed" in given):
        raise click.UsageError("--target needs two sources or more to weigh. Repeat --data.")
    return {**values, "data": first, "mix": Mix(more, **given)}


data = click.option(
    "--data",
    type=options.PATH,
    multiple=True,
    help="A data directory, in place of -S, -I and --speakers. Repeatable: each is a source.",
)
mix = inputs.gathered(
    _build,
    click.option(
        "--target", type=options.PATH, help="Held-out speech of the task: weigh the sources for it."
    ),
    click.option("--untranscribed", type=options.PATH, help="A data directory to decode and then train on."),
    click.option("--lm", type=options.PATH, help="The language model for speech that has no transcripts."),
    click.option("--rounds", type=options.COUNT, help="Times to decode and train again.  [default: 2]"),
    click.option(
        "--drop-worst",
        type=options.Number(min=0, max=100, max_open=True),
        metavar="PERCENT",
        help="Leave out the untranscribed utterances that fit their hypothesis worst.  [default: 0]",
    ),
)


def with_weights(report: Report, sources: "DataFiles", mix: "Mix") -> Report:
    """`train`'s report, with the weight of each source if it found them."""
    weights = next((stage["weights"] for stage in report.figures["stages"] if "weights" in stage), None)
    if weights is None:
        return report
    lines = source_options.weight_lines(weights, mix.names(sources))
    return Report("\n".join([*lines, report.summary]), report.figures | {"weights": weights})
