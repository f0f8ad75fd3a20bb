from pathlib import Path

import click

from robustam_cli.commands import options
from robustam_cli.commands.base import Report, command


@command("robustam prepare data_samples/train -o data/train")
@click.argument("source", type=options.PATH)
@options.output("The data directory to write.")
@click.option("--only-speakers", type=options.PATH, help="Keep only the speakers in this file, one a line.")
@click.option("--except-speakers", type=options.PATH, help="Leave out the speakers in this file.")
@options.speakers
@options.max_skipped
def prepare(
    source: Path,
    output: Path,
    only_speakers: Path | None,
    except_speakers: Path | None,
    speakers: Path | None,
    speaker_mask: str | None,
    max_skipped: float,
) -> Report:
    """Make a data directory from a corpus.

    SOURCE is a folder of audio with .lab or .txt transcripts, a Kaldi data directory, a Sphinx .transcription
    file, or a data directory to take some speakers from.
    """
    from robustam_cli.pipeline.prepare import SpeakerChoice, prepare_data

    if speakers and speaker_mask:
        raise click.UsageError("Give --speakers or --speaker-mask, not both.")
    choice = SpeakerChoice(only_speakers, except_speakers)
    made = prepare_data(source, output, choice, speakers, speaker_mask, max_skipped)
    return Report(
        f"{output}: {made.utterances} utterances, {made.skipped} skipped, "
        f"{made.speakers} speakers, {made.words} words",
        made._asdict(),
    )
