from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from robustam_cli.adaptation.registry import METHODS
from robustam_cli.commands import adapt_options, inputs, options, sharded
from robustam_cli.commands.base import Report, command

if TYPE_CHECKING:
    from robustam_cli.model.directory import Model
    from robustam_cli.workflows.adapt_request import Adaptation
    from robustam_cli.workflows.data_files import DataFiles


def _check_output(values: dict[str, Any]) -> dict[str, Any]:
    """Before any job is queued, since a job writes its drafts elsewhere."""
    from robustam_cli.workflows.align import check_textgrid_folder
    from robustam_cli.workflows.timelines import Timelines

    if values["sources"].unknown == "garbage" and not values["sources"].dictionary:
        raise click.UsageError("--unknown garbage needs --dict.")
    if values["format"] == "textgrid":
        timelines = Timelines(values["sources"], values["model"].config, values["relative"])
        check_textgrid_folder(values["output"], timelines)
    return values


@command(
    "robustam align -H exp/model --data data/test --dict data_samples/dict --level phone -o phones.mlf\n"
    "robustam align -H exp/model --data data/test --dict data_samples/dict --format textgrid -o textgrids"
)
@inputs.sources(inputs.labelled(unknown=inputs.unknown("garbage")), options.speakers)
@inputs.model
@adapt_options.adaptation(*METHODS)
@inputs.gathered(
    _check_output,
    click.option(
        "--format", type=click.Choice(["mlf", "textgrid", "ctm"]), default="mlf", help="Of the output."
    ),
    click.option(
        "--level",
        type=click.Choice(["word", "phone", "state"]),
        default="word",
        help="The finest labels. TextGrids always have words and phones.",
    ),
    click.option(
        "--relative", is_flag=True, help="Count time from each utterance's start, not its recording's."
    ),
)
@inputs.beam
@inputs.new_file("The MLF, the CTM file, or the folder of TextGrids.")
@sharded.one_pass
def align(
    model: "Model",
    sources: "DataFiles",
    adaptation: "Adaptation",
    format: str,
    level: str,
    relative: bool,
    beam: float,
    output: Path,
) -> Report:
    """Find when each word, phone or state of the transcripts was said."""
    from robustam_cli.search.forced import Beam
    from robustam_cli.workflows.align import Output, align_corpus

    wanted = Output(output, format, level, relative)
    return inputs.pass_report(align_corpus(model, sources, adaptation, Beam(beam), wanted))
