"""Giving a data directory its features: here or as jobs, whole or a shard at a time."""

import logging
import os
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from robustam_cli.base.config import Config, format_config, write_config
from robustam_cli.base.errors import InputError
from robustam_cli.base.output import remove, together, write_text
from robustam_cli.base.plain import key_of
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.directory import DataDirectory
from robustam_cli.corpus.io.script import format_script, read_script, with_channel, write_script
from robustam_cli.corpus.tally import MAX_SKIPPED, Tally
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.features.finding import Finding
from robustam_cli.features.io.writers import Writer
from robustam_cli.features.made_from import MadeFrom, audio_stamp, write_made_from
from robustam_cli.features.normalisation import NORMALISATION_KEYS
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.features.rates import with_sample_rate
from robustam_cli.features.settings import DEFAULT_CONFIG, MODULES, RAW_FORMATS, target_kind, with_analysis
from robustam_cli.passes.extraction import Extraction
from robustam_cli.passes.outcome import counted
from robustam_cli.passes.runner import Runner
from robustam_cli.passes.shards import Shard
from robustam_cli.workflows.guard import check_targets, doubled

log = logging.getLogger(__name__)

EXTENSIONS = {"MFCC": "mfc", "PLP": "plp", "FBANK": "fbk"}
REBUILT_ON_LOAD = "DATNZ"
# These would make HTK's tools misread the parameter files of a data directory.
AUDIO_ONLY_KEYS = ("SOURCEFORMAT", "SOURCEKIND", "NATURALREADORDER", "NATURALWRITEORDER")
ARCHIVES = "archive-" + "[0-9a-f]" * 12 + "-*"


def extract_data(
    folder: Path,
    config: Config,
    runner: Runner,
    max_skipped: float = MAX_SKIPPED,
    shard: Shard | None = None,
    archive: bool = False,
    findings: list[Finding] | None = None,
    channel: int | None = None,
) -> Tally:
    """Give a data directory its feats/, feats.scp and config. Of several shards, the last writes those two.

    The files hold only the static coefficients. Readers, HTK's too, rebuild TARGETKIND from those.
    With `findings`, the audio's levels are measured too, and that list gains what was seen of each file.
    A `channel` is noted in audio.scp. Unless the work is shared out, a run that fails changes nothing.
    """
    data = DataDirectory(folder)
    listed = audio = with_channel(data.audio(), channel)
    data.check_config_is_ours(config)
    if twice := doubled([utterance.name for utterance in audio]):
        raise InputError(f"more than one utterance is called {twice}. Rename them.", data.audio_script)
    config = with_sample_rate(_data_config(with_analysis(config) if config else DEFAULT_CONFIG), audio)
    kind = target_kind(config)
    assert kind is not None
    statics = FeaturePipeline(
        config.without(*NORMALISATION_KEYS) | Config.of(TARGETKIND=kind.without(REBUILT_ON_LOAD))
    )
    feats, extension = Path(os.path.abspath(folder / "feats")), EXTENSIONS.get(kind.base, "htk")  # noqa: PTH100
    audio = [utterance._replace(logical=f"{feats}/{utterance.name}.{extension}") for utterance in audio]
    check_targets([utterance.logical for utterance in audio], audio)
    Writer(config)  # for the faults of its settings
    if archive and config.flag("SAVECOMPRESSED", False, MODULES):
        log.warning("archives are not compressed, whatever SAVECOMPRESSED says")

    heard = {utterance.name: audio_stamp(utterance) for utterance in audio}  # before they are read
    run = key_of(format_config(config), audio, heard, archive, shard and shard.parts)[:12]
    for path in feats.glob(".shard-*.scp"):
        if run not in path.name:
            path.unlink(missing_ok=True)
    corpus = Corpus([audio[p] for p in shard.among(audio, {})] if shard else audio)
    job = Extraction(
        corpus,
        statics,
        config,
        archive=f"{feats}/archive.{extension}" if archive else None,
        outdated=data.feature_script,
        last_made=data.config_path,
        levels=findings is not None,
    )
    tally, made = Tally(), list[Utterance]()
    with nullcontext() if runner.remote or shard else together():
        for _, outcome in runner.run(job):
            assert outcome.result
            counted(outcome, tally)
            made += filter(None, [outcome.result.written])
            if findings is not None:
                findings.append(outcome.result.finding)
        tally.check(max_skipped)
        if shard:
            lists = [feats / f".shard-{run}-{number}.scp" for number in range(1, shard.parts + 1)]
            write_text(lists[shard.number - 1], format_script(made))
            if not set(lists) <= set(feats.glob(".shard-*.scp")):
                log.info("%s will be written by the last shard to finish", data.feature_script)
                return tally
            made = [utterance for path in lists if path.stat().st_size for utterance in read_script(path)]
        with together():
            if channel is not None:
                write_script(data.audio_script, listed)
            _publish(data, config, heard, made)
    if not shard:
        _remove_old_archives(feats, made)
    return tally


def _publish(data: DataDirectory, config: Config, heard: dict[str, str], made: list[Utterance]) -> None:
    """`heard` has the stamp of each utterance's audio, in their order."""
    ranks, names = {name: rank for rank, name in enumerate(heard)}, {utterance.name for utterance in made}
    remove(data.feature_script)
    write_made_from(data.folder, MadeFrom(config, heard, [name for name in heard if name not in names]))
    write_config(data.config_path, config)
    write_script(data.feature_script, sorted(made, key=lambda utterance: ranks[utterance.name]))


def _remove_old_archives(folder: Path, made: Sequence[Utterance]) -> None:
    in_use = {utterance.path for utterance in made}
    for path in folder.glob(ARCHIVES):
        if str(path) not in in_use:
            path.unlink()


def _data_config(config: Config) -> Config:
    """The settings that serve both the directory's parameter files and new audio."""
    source_format = config.text("SOURCEFORMAT", "HTK", MODULES).upper()
    result = config.without(*AUDIO_ONLY_KEYS)
    if source_format in RAW_FORMATS:
        result |= Config.of(**{"HWAVE:SOURCEFORMAT": source_format})  # HTK heeds this for waveforms alone.
    if target_kind(config) is None:
        result |= Config.of(TARGETKIND=target_kind(DEFAULT_CONFIG))
    return result
