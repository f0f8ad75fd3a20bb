from pathlib import Path
from typing import Any

import click

from robustam_cli.commands import options
from robustam_cli.commands.base import Report, command


@command("robustam rescore lattices --lm exp/lm.arpa --dict data_samples/dict -o rescored.rec")
@click.argument("folder", type=options.PATH)
@click.option(
    "--lm", type=options.PATH, help="A language model, ARPA or compiled, in place of the lattices' own."
)
@options.dictionary("Tells what each word prints. Without it, every word but <s> and </s> prints itself.")
@click.option("--lm-scale", type=options.NON_NEGATIVE, help="As HVite's -s.  [default: each lattice's own]")
@click.option("--word-penalty", type=options.Number(), help="As HVite's -p.  [default: each lattice's own]")
@options.hypothesis_forms
@click.option(
    "--lattices",
    type=options.collection("*.lat"),
    metavar="DIR",
    help="Also write the rescored lattices here.",
)
@options.max_skipped
@options.output("The hypotheses: an MLF, or CTM.")
def rescore(folder: Path, output: Path, max_skipped: float, **given: Any) -> Report:
    """Find the best sentences of the lattices in FOLDER, under another language model or other scales."""
    from robustam_cli.workflows.decode import Outputs
    from robustam_cli.workflows.rescore import Rescoring, lattices_in, rescore_lattices

    wanted = Outputs(**options.those_given(given, "format", "nbest", "lattices", "mbr"))
    options.check_hypothesis_forms(wanted)
    if wanted.lattices and wanted.lattices.resolve() == folder.resolve():
        raise click.UsageError("--lattices would replace the lattices that are read. Name another folder.")
    rescoring = Rescoring(**options.those_given(given, *Rescoring._fields))
    tally = rescore_lattices(lattices_in(folder), rescoring, wanted, output, max_skipped)
    figures = {"utterances": tally.utterances, "skipped": len(tally.skipped)}
    return Report("{utterances} lattices rescored, {skipped} skipped".format(**figures), figures)
