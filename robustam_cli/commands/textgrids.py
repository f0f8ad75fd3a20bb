from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from robustam_cli.commands import cluster_options, options
from robustam_cli.commands.base import Report, command
from robustam_cli.model.named import ENGLISH

if TYPE_CHECKING:
    from robustam_cli.workflows.guard import Output


def _results(path: Path, given: options.Given) -> "Output":
    """Where the output is the corpus's own folder, the model of an earlier run is still no input."""
    from robustam_cli.workflows.textgrids.place import MODEL, REPORT, TABLE

    place, base = path.resolve(), given["model"]
    if place == given["folder"].resolve() and not (base and base.resolve().is_relative_to(place / MODEL)):
        return options.output_of(path, members=(TABLE, REPORT, f"{MODEL}/*"), updated=True)
    return options.output_of(path, members=(TABLE, REPORT))


@command("robustam textgrids data_samples/test --dict data_samples/dict -o aligned")
@click.argument("folder", type=options.PATH)
@click.option(
    "-H",
    "--model",
    type=options.MODEL,
    is_eager=True,
    help="english, a packed model or a model directory, to adapt.  [default: train on FOLDER]",
)
@options.dictionary("A dictionary. With none, the model's own serves, or letters are phones.")
@options.spelling
@click.option("--tier", "tiers", multiple=True, help="A tier that holds transcripts (repeatable).")
@click.option(
    "--format", type=click.Choice(["textgrid", "eaf"]), default="textgrid", help="For Praat or ELAN."
)
@options.channel
@options.max_skipped
@options.jobs
@options.output("The folder of results. It mirrors FOLDER.", options.Written(_results))
def textgrids(folder: Path, model: Path | None, output: Path, **given: Any) -> Report:
    """Align every recording in FOLDER with the text beside it, in any language.

    It finds pronunciations, trains a model or adapts one, and writes a TextGrid for each recording, a table and a
    report. Correct the text or the output's guessed.dict, and run it again: it redoes only what has changed.
    """
    from robustam_cli.base.errors import listing
    from robustam_cli.base.output import write_text
    from robustam_cli.model.directory import model_figures
    from robustam_cli.report.alignments import doubtful, format_alignments
    from robustam_cli.workflows.textgrids.place import Place
    from robustam_cli.workflows.textgrids.run import Request, make_textgrids

    language = given["language"] or ("en" if model == ENGLISH else None)
    words = given["dictionary"], given["rules"], language
    request, place = (
        Request(
            folder, model, *words, given["tiers"], given["channel"], given["format"], given["max_skipped"]
        ),
        Place(output),
    )
    done = make_textgrids(request, place, cluster_options.threads_of(given))
    guesses = {way.output: " ".join(way.phones) for ways in done.guessed.values() for way in ways}
    write_text(place.report, format_alignments(folder.absolute().name, done.rows, done.timelines, guesses))
    worst = doubtful(done.rows)
    lines = [
        f"{output}: {done.recordings} recordings, of which {done.aligned} were aligned now. Open {place.report}."
    ]
    lines += [f"Check the {len(done.guessed)} guessed pronunciations in {place.guessed}."] * bool(
        done.guessed
    )
    lines += [f"Doubtful, the worst first: {listing(worst)}"] * bool(worst)
    counts = {
        "recordings": done.recordings,
        "aligned": done.aligned,
        "guessed": len(done.guessed),
        "doubtful": worst,
    }
    return Report("\n".join(lines), done.doubts.figures() | model_figures(done.model.hmms) | counts)
