from pathlib import Path
from typing import Any

from robustam_cli.commands import inputs, options
from robustam_cli.commands.base import Report, command


@command("robustam tree-split -H exp/tri --stats exp/tri.acc --dict data_samples/dict -o exp/tied")
@inputs.criterion("mdl", "When to stop splitting.")
@inputs.model
@options.config
@inputs.statistics("An accumulator, or HERest's stats file.", required=True)
@inputs.weights("--stats")
@inputs.questions
@options.dictionary("A dictionary, whose unseen triphones get models.")
@inputs.max_states
@options.new_model
def tree_split(
    stats: tuple[Path, ...],
    weights: str | None,
    questions: Path | None,
    dictionary: tuple[Path, ...],
    output: Path,
    **given: Any,
) -> Report:
    """Tie the states of triphones with phonetic decision trees."""

    from robustam_cli.hmm.io.questions import read_questions
    from robustam_cli.language.io.dictionary import read_dictionary
    from robustam_cli.model.directory import save_model
    from robustam_cli.workflows.stages import read_leaving, read_state_moments, tied

    criterion, model = inputs.criterion_of(given), inputs.configured_model_of(given)
    result = tied(
        model,
        read_state_moments(stats, model.hmms, criterion, weights),
        read_questions(questions) if questions else None,
        criterion,
        read_dictionary(dictionary) if dictionary else None,
        given["max_states"],
        read_leaving(stats, model.hmms) if criterion.scores_transitions else None,
    )
    save_model(output, result)
    return inputs.model_report(result.hmms, output)
