"""What the commands of topology growth share."""

from collections.abc import Mapping, Sequence
from typing import Any

import click

measure = click.option(
    "--measure",
    type=click.Choice(["fa", "kld", "kld-min", "kld-variational"]),
    default="fa",
    help="How two mixtures are compared.",
)


def table(rows: Sequence[Mapping[str, Any]]) -> str:
    """Aligned columns under the keys of the first row."""
    cells = [list(rows[0]), *([_cell(value) for value in row.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def _cell(value: Any) -> str:
    return "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
