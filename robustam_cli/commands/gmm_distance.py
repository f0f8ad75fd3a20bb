from pathlib import Path

import click

from robustam_cli.commands import growth_options, options
from robustam_cli.commands.base import Report, command


@command("robustam gmm-distance exp/model exp/grown --measure kld-variational")
@click.argument("model_a", type=options.PATH)
@click.argument("model_b", type=options.PATH)
@growth_options.measure
def gmm_distance(model_a: Path, model_b: Path, measure: str) -> Report:
    """Measure how far each state of MODEL_A is from the state in its place in MODEL_B.

    Each is a model directory or an MMF. Their mixtures may differ in size.
    """
    from robustam_cli.model.directory import load_model
    from robustam_cli.workflows.grow import distance_rows

    rows = distance_rows(load_model([model_a]), load_model([model_b]), measure)
    mean = sum(row["distance"] for row in rows) / len(rows)
    return Report(
        f"{growth_options.table(rows)}\n{len(rows)} pairs of states, mean {measure} {mean:.6g}",
        {"measure": measure, "pairs": len(rows), "mean": mean, "distances": rows},
    )
