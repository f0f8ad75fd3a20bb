from pathlib import Path
from typing import TYPE_CHECKING, Any

from robustam_cli.adaptation.registry import METHODS
from robustam_cli.commands import adapt_options, cluster_options, inputs, options, search_options
from robustam_cli.commands.base import Report, command

if TYPE_CHECKING:
    from robustam_cli.workflows.guard import Output
    from robustam_cli.workflows.tune import Round


def _default_output(given: options.Given) -> list["Output"]:
    from robustam_cli.workflows.tuned import default_place

    return [] if given["output"] else [options.UPDATED_FILE.output(default_place(given["model"]), given)]


@command(
    "robustam tune -H exp/model --data data/test --dict data_samples/dict --lm exp/lm.arpa", _default_output
)
@inputs.data(
    options.labels,
    options.dictionary("The dictionary.", required=True),
    options.speakers,
    options.max_skipped,
)
@inputs.model
@adapt_options.adaptation(*METHODS, "interpolation")
@search_options.untuned
@options.output(
    "A file for --tuning.  [default: `tuning`, beside the model's MMFs]", options.UPDATED_FILE, required=False
)
def tune(output: Path | None, **given: Any) -> Report:
    """Find the best --lm-scale and --word-penalty, and save them.

    Give transcribed speech that neither the model nor the language model was trained on, and the options that
    you will decode with. --lm-scale and --word-penalty say where to start. Confidences are calibrated too.
    """
    from robustam_cli.workflows.tune import best_of, tune_and_save
    from robustam_cli.workflows.tuned import default_place

    output = output or default_place(given["model"])
    files, adaptation = inputs.files_of(given), adapt_options.adaptation_of(given)
    search, runner = search_options.search_of(given), cluster_options.threads_of(given)
    rounds = tune_and_save(inputs.model_of(given), files, adaptation, search, output, runner)
    return _report(best_of(rounds), rounds, output)


def _report(best: "Round", rounds: list["Round"], output: Path) -> Report:
    scales, quality, before = best.scales, best.confidence_figures(), rounds[0].counts.wer
    lines = [
        f"{output}: --lm-scale {scales.lm_scale:g} --word-penalty {scales.word_penalty:g}",
        f"WER {best.counts.wer:.2f}% on {best.counts.words} words, from {before:.2f}%",
    ]
    if quality["auc"] is not None:
        lines.append("Confidences: AUC {auc:.3f}; NCE {nce:.3f}, from {nce_before:.3f}".format(**quality))
    errors = {"words": best.counts.words, "wer": best.counts.wer, "wer_before": before, "rounds": len(rounds)}
    return Report(
        "\n".join([*lines, str(best.tally)]), scales._asdict() | errors | quality | best.tally.figures()
    )
