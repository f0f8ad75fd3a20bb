from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import cluster_options, inputs, options
from robustam_cli.commands.base import Report, command
from robustam_cli.commands.gmm_distance import measure_option, table

LEVEL = options.Number(min=0, max=1)


@command("robustam fa-grow -H exp/model --data data/test --dict data_samples/dict -o exp/grown")
@inputs.data(inputs.labelled(), options.speakers)
@inputs.model
@click.option(
    "--stats",
    type=options.PATH,
    help="The old data's occupancies: HERest's stats file, or an accumulator; a model directory brings its own.",
)
@measure_option
@click.option("--alpha", type=LEVEL, default=0.15, help="The significance at which a state is added.")
@click.option(
    "--gaussian-alpha", type=LEVEL, default=0.05, help="The significance at which a Gaussian is added."
)
@click.option(
    "--max-gaussians", type=options.COUNT, default=64, help="No state grows past this many Gaussians."
)
@click.option("--always-split", is_flag=True, help="Add a parallel state wherever there is enough new data.")
@options.as_published
@options.new_model
def fa_grow(stats: Path | None, output: Path, **given: Any) -> Report:
    """Grow a model on a new batch of speech, without the old data.

    A state whose new speech differs gets a parallel state. Any other takes the new speech into its Gaussians.
    The trees grow too, where the new speech shows that a leaf's contexts differ.
    """
    from robustam_cli.growth.decisions import Rules
    from robustam_cli.workflows.grow import decision_rows, grow_model

    files, model = inputs.files_of(given), inputs.model_of(given)
    rules = Rules(
        **options.those_given(
            given, "measure", "alpha", "gaussian_alpha", "max_gaussians", "always_split", "as_published"
        )
    )
    result = grow_model(model, files, rules, stats, cluster_options.threads_of(given))
    result.save(output)
    grown, epoch = result.model, result.epoch
    figures = {
        "epoch": epoch.growth.epochs,
        "states_tested": len(epoch.decisions.tested),
        "leaves_added": result.leaves_added,
        "states_added": grown.hmms.states - model.hmms.states,
        "gaussians_added": grown.hmms.gaussians - model.hmms.gaussians,
    }
    rows = decision_rows(epoch)
    report = inputs.model_report(grown.hmms, output, epoch.tally, **figures, decisions=rows)
    line = "Epoch {epoch}: {states_tested} states tested, {states_added} states and {gaussians_added} Gaussians added"
    return report._replace(summary="\n".join([table(rows), line.format(**figures), report.summary]))
