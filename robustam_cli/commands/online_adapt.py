import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from robustam_cli.base.console import printable
from robustam_cli.commands import inputs, options, search_options, stream_options
from robustam_cli.commands.base import Report, command

if TYPE_CHECKING:
    from robustam_cli.online.following import Result

METHODS = ("auto", "macros", "macros-full", "bias", "mllr", "none")


@command(
    "robustam online-adapt -H exp/model --dict data_samples/dict --lm exp/lm.arpa -S data/test/audio.scp -o test.rec"
)
@stream_options.stream()
@inputs.model
@options.dictionary("The dictionary.", required=True)
@search_options.search
@click.option(
    "--method",
    type=click.Choice(METHODS),
    help="How the model follows the stream.  [default: auto; as published, macros]",
)
@click.option(
    "--every", type=options.COUNT, help="Utterances an update.  [default: 1; macros-full 10; mllr 16]"
)
@click.option(
    "--tree",
    type=options.PATH,
    help="From `gaussian-tree`: what shares the biases and transforms, or auto's SMAP tree.",
)
@options.as_published
@stream_options.threshold("4; as published 0")
@click.option(
    "--changes", type=options.NEW_FILE, help="Write the turns here: HTK labels, or RTTM if named .rttm."
)
@click.option(
    "--state", type=options.UPDATED_FILE, help="Resume from this file if it exists, and save to it."
)
@click.option("--save-model", type=options.NEW_MODEL, help="Write the last model as a model directory.")
@options.output("The MLF of hypotheses.")
def online_adapt(
    dictionary: tuple[Path, ...],
    method: str | None,
    every: int | None,
    tree: Path | None,
    as_published: bool,
    threshold: float | None,
    output: Path,
    **given: Any,
) -> Report:
    """Recognise a changing stream, adapting as it goes.

    The input is utterances in order (-S), a RECORDING, or - for 16-bit little-endian samples on standard input.
    Each result is printed at once: under --json as a line of its own, before the line of totals.
    """
    from robustam_cli.workflows.online import Outputs, StreamRecogniser, Tracking, adapt_online

    method = method or ("macros" if as_published else "auto")
    if as_published and method == "auto":
        raise click.UsageError(
            "auto is not in the paper. Choose another --method, or leave out --as-published."
        )
    if tree and method == "none":
        raise click.UsageError("--tree does not apply to --method none.")
    if every and method in ("auto", "none"):
        raise click.UsageError(f"--every does not apply to --method {method}.")
    speech, search = stream_options.stream_of(given), search_options.search_of(given)
    model, stream, follower = StreamRecogniser(inputs.model_of(given), dictionary, search).following(
        speech, Tracking(method, every, threshold, tree, as_published)
    )
    outputs = Outputs(output, given["changes"], given["state"], given["save_model"])
    tally, ignored, turns = adapt_online(model, stream, follower, outputs, _show)
    figures = tally.figures() | {"ignored": ignored, "turns": len(turns)}
    figures |= follower.coverage.figures() if follower.coverage else {}
    return Report(f"{len(turns)} turns; nothing was learnt from {ignored} utterances\n{tally}", figures)


def _show(result: "Result") -> None:
    figures = result.figures()
    if click.get_current_context().params["as_json"]:
        click.echo(json.dumps(figures))
    else:
        change = f"-- voice {figures['voice']}\n" if figures["change"] else ""
        click.echo(printable(f"{change}{figures['utterance']}: {' '.join(figures['words'])}"))
