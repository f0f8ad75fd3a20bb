from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from robustam_cli.commands import cluster_options, options
from robustam_cli.commands.base import Report, command

if TYPE_CHECKING:
    from robustam_cli.workflows.guard import Output


def _outputs(given: options.Given) -> list["Output"]:
    """The targets of a script are checked when it is read."""
    from robustam_cli.workflows.guard import DATA_FILES, Output

    if data := given["data"]:
        return [
            Output(
                data,
                (*DATA_FILES, "config", "made-from"),
                updated=True,
                locked=data.is_dir() and not given["shard"],
            )
        ]
    return []


@command("robustam feats --data data/train\nrobustam feats -C code.conf speech.wav speech.mfc", _outputs)
@click.argument("original", metavar="[IN]", required=False)
@click.argument("target", metavar="[OUT]", type=options.NEW_FILE, required=False)
@options.config
@options.channel
@click.option("-S", "--script", type=options.PATH, help="A list with a source and a target on each line.")
@click.option("--data", type=options.PATH, help="A data directory, which gains feats/, feats.scp and config.")
@click.option(
    "--frontend",
    type=click.Choice(["htk", "psf"], case_sensitive=False),
    help="HCopy's analysis (the default), or that of python_speech_features.",
)
@options.encoder
@click.option("--archive", is_flag=True, help="With --data: pack the utterances into a few large files.")
@options.max_skipped
@options.jobs
@options.shard
@cluster_options.engine
def feats(
    original: str | None,
    target: Path | None,
    configs: tuple[Path, ...],
    script: Path | None,
    data: Path | None,
    frontend: str | None,
    encoder: str | None,
    archive: bool,
    **given: Any,
) -> Report:
    """Turn audio into HTK parameter files.

    Reads WAV, FLAC, Ogg, MP3, M4A, SPHERE, raw audio and HTK's files. Without -C it makes the default MFCCs.
    """
    request, max_skipped = cluster_options.request_of(given), given["max_skipped"]
    if sum(each is not None for each in (original, script, data)) != 1 or (original is None) != (
        target is None
    ):
        raise click.UsageError("Give one of IN OUT, -S PAIRS and --data DATA.")
    if archive and not data:
        raise click.UsageError("--archive needs --data, whose feats.scp says where each utterance is.")
    if original and (given["shard"] or request):
        raise click.UsageError("One file cannot be split into shards. Give -S PAIRS or --data DATA.")

    from robustam_cli.base.config import Config, read_configs
    from robustam_cli.corpus.directory import DataDirectory
    from robustam_cli.corpus.io.script import read_pairs, utterance_of, with_channel
    from robustam_cli.features.encoders.settings import with_encoder
    from robustam_cli.features.settings import DEFAULT_CONFIG
    from robustam_cli.passes.shards import Shard
    from robustam_cli.workflows.extract import extract_file, extract_pairs
    from robustam_cli.workflows.extract_data import extract_data

    config = read_configs(configs) if configs else DEFAULT_CONFIG
    if frontend:
        config |= Config.of(FRONTEND=frontend.upper())
    config = with_encoder(config, encoder)
    shard = Shard(given["shard"][0], given["shard"][1], may_be_empty=True) if given["shard"] else None
    if data:
        if request:
            DataDirectory(data).audio()  # A wrong path should not gain a folder of jobs.
        with cluster_options.runner_of(given, data / "feats") as runner:
            tally = extract_data(data, config, runner, max_skipped, shard, archive, channel=given["channel"])
    elif script:
        sources, targets = zip(*read_pairs(script), strict=True)
        pairs = list(zip(with_channel(list(sources), given["channel"]), targets, strict=True))
        with cluster_options.runner_of(given, script) as runner:
            tally = extract_pairs(pairs, config, runner, max_skipped, shard)
    else:
        tally = extract_file(
            utterance_of(str(original))._replace(channel=given["channel"]), str(target), config
        )
    figures = {"utterances": tally.utterances, "skipped": len(tally.skipped), "frames": tally.frames}
    return Report(
        "{utterances} utterances used, {skipped} skipped, {frames} frames".format(**figures), figures
    )
