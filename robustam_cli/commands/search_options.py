"""The options of recognition, as one `search` argument."""

import dataclasses
from typing import Any

import click

from robustam_cli.commands import inputs, lattice_options, options


def _build(values: dict[str, Any]) -> dict[str, Any]:
    from robustam_cli.search.decoder import SearchSettings
    from robustam_cli.workflows.recognise import Search

    lm, network = values.pop("lm"), values.pop("network")
    if lm and network:
        raise click.UsageError("Give --lm or --network, not both.")
    settings = {field.name: values.pop(field.name) for field in dataclasses.fields(SearchSettings)}
    return {**values, "search": Search(lm, network, SearchSettings(**settings))}


untuned = inputs.gathered(
    _build,
    click.option("--lm", type=options.PATH, help="A language model: ARPA, or compiled."),
    click.option("--network", type=options.PATH, help="An SLF word network. With neither, a word loop."),
    click.option("--beam", type=options.NON_NEGATIVE, default=250.0, help="As HVite's -t. 0 prunes nothing."),
    click.option("--lm-scale", type=options.NON_NEGATIVE, default=15.0, help="As HVite's -s."),
    click.option(
        "--word-penalty",
        type=options.Number(),
        help="As HVite's -p.  [default: 0; in a word loop, the cost of equally likely words]",
    ),
    click.option(
        "--max-active", type=click.IntRange(min=0), help="A cap on active HMMs, as HVite's -u; 0 for none."
    ),
    click.option(
        "--word-beam", type=options.NON_NEGATIVE, help="The beam among word ends, as HVite's -v; 0 for none."
    ),
)
search = options.group(untuned, lattice_options.tuned)
