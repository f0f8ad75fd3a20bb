from pathlib import Path
from typing import Any

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command


@command("robustam questions -H exp/mono -o exp/questions.hed")
@inputs.data(inputs.labelled())
@inputs.model
@inputs.statistics("An accumulator, or HERest's stats file.")
@options.output("The file of QS lines.")
def questions(stats: tuple[Path, ...], output: Path, **given: Any) -> Report:
    """Derive phonetic questions by clustering a trained model's phones.

    It clusters the statistics of --stats or of the data, or with neither the model's own Gaussians.
    """
    from robustam_cli.base.output import write_text
    from robustam_cli.hmm.io.questions import format_questions
    from robustam_cli.workflows.stages import derived_questions

    files, runner = inputs.files_of(given, required=False), cluster_options.threads_of(given)
    derived = derived_questions(inputs.model_of(given), stats, files, runner)
    write_text(output, format_questions(derived))
    return Report(f"{output}: {len(derived)} questions", {"questions": len(derived)})
