from pathlib import Path

import click

from robustam_cli.commands import options
from robustam_cli.commands.base import Report, command


@command("robustam merge exp/words.1.mlf exp/words.2.mlf -o exp/words.mlf")
@click.argument("parts", type=options.PATH, nargs=-1, required=True)
@options.output("The whole MLF, CTM or table.")
def merge(parts: tuple[Path, ...], output: Path) -> Report:
    """Join PARTS, the MLFs, CTMs or CSV tables that shards wrote. For accumulators there is sum-stats."""
    from robustam_cli.base.text import read_text
    from robustam_cli.corpus.io import merge as merging

    count = merging.merge(((str(path), read_text(path)) for path in parts), output)
    return Report(f"{output}: {count} utterances from {len(parts)} files", {"utterances": count})
