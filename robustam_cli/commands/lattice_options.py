"""The options for what `decode` makes of lattices, and for what `tune` has saved."""

from typing import Any

import click
from click.core import ParameterSource

from robustam_cli.commands import inputs, options


def _is_given(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) is not ParameterSource.DEFAULT


def _outputs(values: dict[str, Any]) -> dict[str, Any]:
    from robustam_cli.workflows.decode import Outputs, check_lattice_folder

    names = ("format", "nbest", "lattices", "lattice_beam")
    given = {name: value for name in names if (value := values.pop(name)) is not None}
    wanted = Outputs(**given)
    if wanted.format == "ctm" and wanted.nbest > 1:
        raise click.UsageError("A CTM file has no room for alternatives. Give --nbest or --format ctm.")
    if "lattice_beam" in given and not wanted.need_lattices:
        raise click.UsageError("--lattice-beam needs --lattices, --nbest or --format ctm.")
    if wanted.lattices and wanted.lattices.resolve() == values["output"].resolve():
        raise click.UsageError("-o names a file and --lattices a folder. Give each its own path.")
    if wanted.lattices:
        check_lattice_folder(wanted.lattices, values["sources"].listed)
    return {**values, "outputs": wanted}


outputs = inputs.gathered(
    _outputs,
    click.option(
        "--format",
        type=click.Choice(["mlf", "ctm"]),
        default="mlf",
        help="Of the output. CTM gives each word's confidence.",
    ),
    click.option("--nbest", type=options.COUNT, metavar="N", help="Write up to N sentences an utterance."),
    click.option(
        "--lattices", type=options.PATH, metavar="DIR", help="Also write DIR/UTTERANCE.lat, in SLF."
    ),
    click.option(
        "--lattice-beam", type=options.POSITIVE, help="Keep the paths this near the best.  [default: 100]"
    ),
)


def _tuned(values: dict[str, Any]) -> dict[str, Any]:
    from robustam_cli.workflows.tuned import Saved, default_place

    path, params = values.pop("tuning"), click.get_current_context().params
    if not path and params["model"] and default_place(params["model"]).is_file():
        path = params["tuning"] = default_place(params["model"])  # So it is known as an input.
    unset = [name for name in ("lm_scale", "word_penalty") if not _is_given(name)]
    if not (unset or params.get("format") == "ctm"):
        return values
    return {**values, "search": values["search"]._replace(saved=Saved(path, unset))}


tuned = inputs.gathered(
    _tuned,
    click.option(
        "--tuning",
        type=options.PATH,
        help="What `tune` saved; --lm-scale and --word-penalty override it.  [default: the model's own]",
    ),
)
