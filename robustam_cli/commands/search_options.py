"""The options of recognition."""

import dataclasses
from typing import TYPE_CHECKING

import click
from click.core import ParameterSource

from robustam_cli.commands import options
from robustam_cli.commands.options import Given

if TYPE_CHECKING:
    from robustam_cli.workflows.recognise import Search


untuned = options.group(
    click.option("--lm", type=options.PATH, help="A language model: ARPA, or compiled."),
    click.option("--network", type=options.PATH, help="An SLF word network. With neither, a word loop."),
    click.option(
        "--beam",
        type=options.NON_NEGATIVE,
        default=250.0,
        help="As HVite's -t. 0 prunes nothing. A model may bring its own.",
    ),
    click.option(
        "--lm-scale",
        type=options.NON_NEGATIVE,
        default=15.0,
        help="As HVite's -s. A model may bring its own.",
    ),
    click.option(
        "--word-penalty",
        type=options.Number(),
        help="As HVite's -p.  [default: 0; in a word loop, the cost of equally likely words]",
    ),
    click.option(
        "--max-active",
        type=click.IntRange(min=0),
        help="A fixed cap on active HMMs, as HVite's -u; 0 for none. By default the cap adapts to each frame.",
    ),
    click.option(
        "--word-beam", type=options.NON_NEGATIVE, help="The beam among word ends, as HVite's -v; 0 for none."
    ),
)
search = options.group(
    untuned,
    click.option(
        "--tuning",
        type=options.PATH,
        help="What `tune` saved; --lm-scale and --word-penalty override it.  [default: the model's own]",
    ),
)


def search_of(given: Given) -> "Search":
    from robustam_cli.search.decoder import SearchSettings
    from robustam_cli.workflows.recognise import Search
    from robustam_cli.workflows.tuned import MODEL_KEYS, Saved, default_place

    if given["lm"] and given["network"]:
        raise click.UsageError("Give --lm or --network, not both.")
    settings = SearchSettings(
        **{field.name: given[field.name] for field in dataclasses.fields(SearchSettings)}
    )
    origin = click.get_current_context().get_parameter_source
    defaults = [name for name in MODEL_KEYS if origin(name) is ParameterSource.DEFAULT]
    search = Search(given["lm"], given["network"], settings, unset=defaults)
    unset = [name for name in defaults if name != "beam"]
    if "tuning" not in given or not (unset or given.get("format") == "ctm"):
        return search
    own = default_place(given["model"], reading=True)
    return search._replace(saved=Saved(given["tuning"] or (own if own.is_file() else None), unset))
