from pathlib import Path
from typing import TYPE_CHECKING

from robustam_cli.commands import inputs, options, source_options
from robustam_cli.commands.base import Report, command

if TYPE_CHECKING:
    from robustam_cli.criteria.criterion import Criterion
    from robustam_cli.model.directory import Model


@command("robustam tree-split -H exp/tri --stats exp/tri.acc --dict data_samples/dict -o exp/tied")
@inputs.criterion("mdl", "When to stop splitting.")
@inputs.model
@options.config
@inputs.statistics("An accumulator, or HERest's stats file.", required=True)
@source_options.weights("--stats")
@inputs.questions
@options.dictionary("A dictionary, whose unseen triphones get models.")
@inputs.max_states
@inputs.new_model
def tree_split(
    model: "Model",
    criterion: "Criterion",
    configs: tuple[Path, ...],
    stats: tuple[Path, ...],
    weights: str | None,
    questions: Path | None,
    dictionary: Path | None,
    max_states: int | None,
    output: Path,
) -> Report:
    """Tie the states of triphones with phonetic decision trees."""
    from dataclasses import replace

    from robustam_cli.base.config import read_configs
    from robustam_cli.hmm.io.questions import read_questions
    from robustam_cli.language.io.dictionary import read_dictionary
    from robustam_cli.model.directory import save_model
    from robustam_cli.workflows.stages import read_state_moments, tied

    result = tied(
        replace(model, config=model.config | read_configs(configs)),
        read_state_moments(stats, model.hmms, criterion, weights),
        read_questions(questions) if questions else None,
        criterion,
        read_dictionary(dictionary) if dictionary else None,
        max_states,
    )
    save_model(output, result)
    return inputs.model_report(result.hmms, output)
