from pathlib import Path
from typing import Any

import click

from robustam_cli.adaptation.registry import METHODS
from robustam_cli.commands import adapt_options, cluster_options, inputs, options
from robustam_cli.commands.base import Report, command

FOLDERS = {"textgrid": options.collection("*.TextGrid"), "eaf": options.collection("*.eaf")}


@command(
    "robustam align -H exp/model --data data/test --dict data_samples/dict --level phone -o phones.mlf\n"
    "robustam align -H exp/model --data data/test --dict data_samples/dict --format textgrid -o textgrids"
)
@inputs.data(inputs.labelled(unknown=inputs.unknown("garbage")), options.speakers)
@inputs.model
@adapt_options.adaptation(*METHODS)
@options.group(
    click.option(
        "--format",
        type=click.Choice(["mlf", "textgrid", "eaf", "csv", "ctm"]),
        default="mlf",
        help="Of the output.",
    ),
    click.option(
        "--level",
        type=click.Choice(["word", "phone", "state"]),
        default="word",
        help="The finest labels. TextGrids and CSV always have words and phones.",
    ),
    click.option(
        "--relative", is_flag=True, help="Count time from each utterance's start, not its recording's."
    ),
)
@inputs.beam
@options.output(
    "The MLF, the CSV or CTM file, or the folder of TextGrids or ELAN files.",
    options.either(lambda given: FOLDERS.get(given["format"], options.NEW_FILE)),
)
@cluster_options.engine
def align(format: str, level: str, relative: bool, beam: float, output: Path, **given: Any) -> Report:
    """Find when each word, phone or state of the transcripts was said."""
    from robustam_cli.search.aligner import Beam
    from robustam_cli.workflows.align import Output, align_corpus

    files, adaptation = inputs.files_of(given, empty_shard=True), adapt_options.adaptation_of(given)
    if files.unknown == "garbage" and not files.dictionary:
        raise click.UsageError("--unknown garbage needs --dict.")
    model, wanted = inputs.model_of(given), Output(output, format, level, relative)
    with cluster_options.runner_of(given, output) as runner:
        doubts = align_corpus(model, files, adaptation, Beam(beam), wanted, runner)
    return Report(str(doubts), doubts.figures())
