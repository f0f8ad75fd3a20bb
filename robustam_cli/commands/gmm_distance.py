from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import options
from robustam_cli.commands.base import Report, command

measure_option = click.option(
    "--measure",
    type=click.Choice(["fa", "kld", "kld-min", "kld-variational"]),
    default="fa",
    help="How two mixtures are compared.",
)


@command("robustam gmm-distance exp/model exp/grown --measure kld-variational")
@click.argument("model_a", type=options.PATH)
@click.argument("model_b", type=options.PATH)
@measure_option
def gmm_distance(model_a: Path, model_b: Path, measure: str) -> Report:
    """Measure how far each state of MODEL_A is from the state in its place in MODEL_B.

    Each is a model directory or an MMF. Their mixtures may differ in size.
    """
    from robustam_cli.model.directory import load_model
    from robustam_cli.workflows.grow import distance_rows

    rows = distance_rows(load_model([model_a]), load_model([model_b]), measure)
    mean = sum(row["distance"] for row in rows) / len(rows)
    return Report(
        f"{table(rows)}\n{len(rows)} pairs of states, mean {measure} {mean:.6g}",
        {"measure": measure, "pairs": len(rows), "mean": mean, "distances": rows},
    )


def table(rows: Sequence[Mapping[str, Any]]) -> str:
    """Aligned columns under the keys of the first row."""
    cells = [list(rows[0]), *([_cell(value) for value in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _cell(value: Any) -> str:
    return "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
