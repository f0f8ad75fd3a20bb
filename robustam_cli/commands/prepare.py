from pathlib import Path

import click

from robustam_cli.commands import options
from robustam_cli.commands.base import Report, command
from robustam_cli.corpus.channels import CHOICES, parse_channel


@command("robustam prepare data_samples/train -o data/train")
@click.argument("source", type=options.PATH)
@options.output("The data directory to write.", options.NEW_DATA)
@options.dictionary("A dictionary. Words take its spelling, and keep any punctuation that they have there.")
@click.option(
    "--keep-punctuation", is_flag=True, help="Take the transcripts' words just as they are written."
)
@click.option(
    "--tier", "tiers", multiple=True, metavar="NAME", help="A TextGrid tier of transcripts (repeatable)."
)
@click.option(
    "--channel",
    metavar="N",
    help="The channel to read: a number from 1, left, right, mix, or tiers for a TextGrid's tiers in order.",
)
@click.option("--run-commands", is_flag=True, help="Run the commands in a wav.scp, and keep their audio.")
@click.option("--only-speakers", type=options.PATH, help="Keep only the speakers in this file, one a line.")
@click.option("--except-speakers", type=options.PATH, help="Leave out the speakers in this file.")
@options.speakers
@options.max_skipped
def prepare(
    source: Path,
    output: Path,
    dictionary: tuple[Path, ...],
    keep_punctuation: bool,
    tiers: tuple[str, ...],
    channel: str | None,
    run_commands: bool,
    only_speakers: Path | None,
    except_speakers: Path | None,
    speakers: Path | None,
    speaker_mask: str | None,
    max_skipped: float,
) -> Report:
    """Make a data directory from a corpus.

    SOURCE is a folder of audio with .lab, .txt or .TextGrid transcripts, a CSV or TSV table of path, text and
    speaker, a Kaldi data directory, a Sphinx .transcription file, or a data directory to take some speakers
    from.
    """
    from robustam_cli.workflows.prepare import Reading, SpeakerChoice, prepare_data

    options.check_speakers(speakers, speaker_mask)
    if dictionary and keep_punctuation:
        raise click.UsageError("Give --dict or --keep-punctuation, not both.")
    if (number := parse_channel(channel or "")) is None and channel not in (None, "tiers"):
        raise click.BadParameter(f"give {CHOICES}, or tiers.", param_hint="--channel")
    reading = Reading(dictionary, keep_punctuation, tiers, run_commands, number, channel == "tiers")
    choice = SpeakerChoice(only_speakers, except_speakers)
    made = prepare_data(source, output, choice, speakers, speaker_mask, max_skipped, reading)
    return Report(
        f"{output}: {made.utterances} utterances, {made.skipped} skipped, "
        f"{made.speakers} speakers, {made.words} words",
        made._asdict(),
    )
