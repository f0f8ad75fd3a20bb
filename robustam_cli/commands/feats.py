from pathlib import Path

import click

from robustam_cli.commands import options
from robustam_cli.commands.base import Report, command


@command("robustam feats --data data/train\nrobustam feats -C code.conf speech.wav speech.mfc")
@click.argument("source", metavar="[IN]", required=False)
@click.argument("target", metavar="[OUT]", required=False)
@options.config
@click.option("-S", "--script", type=options.PATH, help="A list with a source and a target on each line.")
@click.option("--data", type=options.PATH, help="A data directory, which gains feats/, feats.scp and config.")
@click.option(
    "--frontend",
    type=click.Choice(["htk", "psf"], case_sensitive=False),
    help="HCopy's analysis (the default), or that of python_speech_features.",
)
@options.max_skipped
@options.jobs
def feats(
    source: str | None,
    target: str | None,
    configs: tuple[Path, ...],
    script: Path | None,
    data: Path | None,
    frontend: str | None,
    max_skipped: float,
    jobs: int | None,
) -> Report:
    """Turn audio into HTK parameter files.

    Reads WAV, FLAC, Ogg, MP3, SPHERE, raw audio and HTK's files. Without -C it makes the default MFCCs.
    """
    if sum(given is not None for given in (source, script, data)) != 1 or (source is None) != (
        target is None
    ):
        raise click.UsageError("Give one of IN OUT, -S PAIRS and --data DATA.")

    from robustam_cli.features.settings import DEFAULT_CONFIG
    from robustam_cli.formats.config import Config, read_configs
    from robustam_cli.formats.script import read_pairs, utterance_of
    from robustam_cli.pipeline.extract import extract_data, extract_file, extract_pairs

    config = read_configs(configs) if configs else DEFAULT_CONFIG
    if frontend:
        config |= Config.of(FRONTEND=frontend.upper())
    if data:
        tally = extract_data(data, config, jobs, max_skipped)
    elif script:
        tally = extract_pairs(read_pairs(script), config, jobs, max_skipped)
    else:
        tally = extract_file(utterance_of(str(source)), str(target), config)
    figures = {"utterances": tally.utterances, "skipped": len(tally.skipped), "frames": tally.frames}
    return Report(
        "{utterances} utterances used, {skipped} skipped, {frames} frames".format(**figures), figures
    )
