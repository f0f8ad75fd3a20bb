from pathlib import Path
from typing import TYPE_CHECKING

from robustam_cli.commands import inputs
from robustam_cli.commands.base import Report, command

if TYPE_CHECKING:
    from robustam_cli.model.directory import Model
    from robustam_cli.workflows.data_files import DataFiles


@command("robustam questions -H exp/mono -o exp/questions.hed")
@inputs.sources(inputs.labelled(), required=False)
@inputs.model
@inputs.statistics("An accumulator, or HERest's stats file.")
@inputs.new_file("The file of QS lines.")
def questions(model: "Model", sources: "DataFiles", stats: tuple[Path, ...], output: Path) -> Report:
    """Derive phonetic questions by clustering a trained model's phones.

    It clusters the statistics of --stats or of the data, or with neither the model's own Gaussians.
    """
    from robustam_cli.base.output import write_text
    from robustam_cli.hmm.io.questions import format_questions
    from robustam_cli.workflows.stages import derived_questions

    derived = derived_questions(model, stats, sources)
    write_text(output, format_questions(derived))
    return Report(f"{output}: {len(derived)} questions", {"questions": len(derived)})
