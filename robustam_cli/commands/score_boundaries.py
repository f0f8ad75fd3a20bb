from pathlib import Path

import click

from robustam_cli.commands import options
from robustam_cli.commands.base import Report, command


@command("robustam score-boundaries textgrids phones.mlf")
@click.argument("reference", type=options.PATH)
@click.argument("hypothesis", type=options.PATH)
@click.option(
    "--phone-map", type=options.PATH, help='Lines such as "ax ah", or "tcl t t" to join two phones.'
)
def score_boundaries(reference: Path, hypothesis: Path, phone_map: Path | None) -> Report:
    """Measure how far the boundaries of HYPOTHESIS lie from those of REFERENCE.

    Each is a TextGrid, an MLF with times, or a folder of TextGrids or timed label files.
    """
    from robustam_cli.corpus.io.timed import read_phone_map
    from robustam_cli.workflows import boundaries

    figures = boundaries.score_boundaries(
        reference, hypothesis, read_phone_map(phone_map) if phone_map else {}
    )
    form = (
        "{level}: {count} boundaries ({unmatched} unmatched), mean error {mean_ms:.1f} ms, median {median_ms:.1f} ms, "
        "bias {bias_ms:+.1f} ms\n  within 10, 20 and 50 ms: {within_10}%, {within_20}%, {within_50}%"
    )
    lines = [form.format(level=level, **own) for level, own in figures.items() if isinstance(own, dict)]
    return Report(
        "\n".join([*lines, f"{figures['files']} files scored, {len(figures['missing'])} not"]), figures
    )
