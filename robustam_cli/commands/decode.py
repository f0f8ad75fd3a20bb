from pathlib import Path
from typing import Any

import click

from robustam_cli.adaptation.registry import METHODS
from robustam_cli.commands import adapt_options, cluster_options, inputs, options, search_options
from robustam_cli.commands.base import Report, command


@command(
    "robustam decode -H exp/model --data data/test --dict data_samples/dict --lm exp/lm.arpa -o test.rec"
)
@inputs.data(options.dictionary("The dictionary.", required=True), options.speakers, options.max_skipped)
@inputs.model
@adapt_options.adaptation(*METHODS, "interpolation")
@search_options.search
@options.hypothesis_forms
@click.option(
    "--by-recording",
    is_flag=True,
    help="In CTM, give each recording's name, channel and times, as sclite needs for segments.",
)
@click.option(
    "--lattices",
    type=options.collection("*.lat"),
    metavar="DIR",
    help="Also write DIR/UTTERANCE.lat, in SLF.",
)
@click.option(
    "--lattice-beam",
    type=options.POSITIVE,
    help="Keep the paths this near the best.  [default: 100, or more for an encoder]",
)
@options.output("The hypotheses: an MLF, or CTM.")
@cluster_options.engine
def decode(output: Path, **given: Any) -> Report:
    """Recognise speech."""
    from robustam_cli.workflows.decode import Outputs, decode_corpus

    files, adaptation = inputs.files_of(given, empty_shard=True), adapt_options.adaptation_of(given)
    wanted = Outputs(**options.those_given(given, *Outputs._fields))
    options.check_hypothesis_forms(wanted)
    if wanted.by_recording and wanted.format != "ctm":
        raise click.UsageError("--by-recording needs --format ctm.")
    if given["lattice_beam"] and not wanted.need_lattices:
        raise click.UsageError("--lattice-beam needs --lattices, --nbest, --mbr or --format ctm.")
    search, model = search_options.search_of(given), inputs.model_of(given)
    with cluster_options.runner_of(given, output) as runner:
        tally, coverage = decode_corpus(model, files, adaptation, search, wanted, output, runner)
    return Report(str(tally), tally.figures() | (coverage.figures() if coverage else {}))
