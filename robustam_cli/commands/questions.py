from pathlib import Path
from typing import TYPE_CHECKING

from robustam_cli.commands import inputs
from robustam_cli.commands.base import Report, command

if TYPE_CHECKING:
    from robustam_cli.formats.model_directory import StoredModel
    from robustam_cli.pipeline.sources import Sources


@command("robustam questions -H exp/mono -o exp/questions.hed")
@inputs.sources(inputs.labelled(), required=False)
@inputs.model
@inputs.statistics("An accumulator, or HERest's stats file.")
@inputs.new_file("The file of QS lines.")
def questions(model: "StoredModel", sources: "Sources", stats: tuple[Path, ...], output: Path) -> Report:
    """Derive phonetic questions by clustering a trained model's phones.

    It clusters the statistics of --stats or of the data, or with neither the model's own Gaussians.
    """
    from robustam_cli.formats.output import write_text
    from robustam_cli.formats.questions import format_questions
    from robustam_cli.pipeline.stages import derived_questions

    derived = derived_questions(model, stats, sources)
    write_text(output, format_questions(derived))
    return Report(f"{output}: {len(derived)} questions", {"questions": len(derived)})
