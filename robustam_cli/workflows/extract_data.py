"""Giving a data directory its features: here or as jobs, whole or a shard at a time."""

import functools
import logging
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.config import Config, format_config, write_config
from robustam_cli.base.errors import InputError
from robustam_cli.base.output import batched, write_text
from robustam_cli.corpus.corpus import Corpus, Spreader
from robustam_cli.corpus.directory import DataDirectory
from robustam_cli.corpus.io.script import format_script, read_script, utterance_of, write_script
from robustam_cli.corpus.tally import MAX_SKIPPED, Tally
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.features.io.archive import write_archives
from robustam_cli.features.rates import with_sample_rate
from robustam_cli.features.reader import FeatureReader
from robustam_cli.features.settings import DEFAULT_CONFIG, MODULES, RAW_FORMATS, target_kind, with_analysis
from robustam_cli.passes.cluster.parcels import key_of, stamps
from robustam_cli.passes.shards import Shard
from robustam_cli.workflows.extract import check_targets, converted, doubled, parameter_writer, read_frames

log = logging.getLogger(__name__)

EXTENSIONS = {"MFCC": "mfc", "PLP": "plp", "FBANK": "fbk"}
REBUILT_ON_LOAD = "DATNZ"
# These would make HTK's tools misread the parameter files of a data directory.
AUDIO_ONLY_KEYS = ("SOURCEFORMAT", "SOURCEKIND", "NATURALREADORDER", "NATURALWRITEORDER")
ARCHIVES = "archive-" + "[0-9a-f]" * 12 + "-*"

Made = tuple[Tally, list[Utterance]]


class _Store(NamedTuple):
    """Where features go, and how."""

    folder: Path  # feats/
    script: Path
    extension: str
    config: Config
    archive: bool
    last_made: object  # Another run's features may have replaced those of our finished shards.

    def path(self, name: str) -> str:
        return f"{self.folder}/{name}.{self.extension}"

    def fill(self, audio: Corpus) -> Made:
        tally = Tally()
        with batched():
            return tally, list(self._archived(audio, tally) if self.archive else self._in_files(audio, tally))

    def _in_files(self, audio: Corpus, tally: Tally) -> Iterator[Utterance]:
        write = parameter_writer(self.config)

        @functools.cache
        def withdraw_script() -> None:
            """Once an old file is replaced, the old script would list a mixture."""
            self.script.unlink(missing_ok=True)

        def convert(position: int) -> tuple[int, Utterance]:
            source = audio.utterances[position]
            features = read_frames(audio.read, source)
            withdraw_script()
            write(self.path(source.name), features)
            return len(features.frames), utterance_of(self.path(source.name))

        return converted(convert, audio, tally)

    def _archived(self, audio: Corpus, tally: Tally) -> Iterator[Utterance]:
        """An archive is named after all that went into it, so no old script's spans ever point into a new one."""
        sources = audio.utterances
        key = key_of(format_config(self.config), sources, stamps(source.path for source in sources))[:12]

        def convert(position: int) -> tuple[int, tuple[str, Features]]:
            features = read_frames(audio.read, sources[position])
            return len(features.frames), (sources[position].name, features)

        entries = converted(convert, audio, tally)
        return write_archives(entries, lambda number: self.path(f"archive-{key}-{number}"), self.extension)


def extract_data(
    folder: Path,
    config: Config,
    jobs: int | None = None,
    max_skipped: float = MAX_SKIPPED,
    cluster: Spreader | None = None,
    shard: Shard | None = None,
    archive: bool = False,
    new_reader: Callable[[Config], FeatureReader] = FeatureReader,
) -> Tally:
    """Give a data directory its feats/, feats.scp and config. Of several shards, the last writes those two.

    The files hold only the static coefficients. Readers, HTK's too, rebuild TARGETKIND from those.
    """
    data = DataDirectory(folder)
    audio = data.audio()
    if twice := doubled([utterance.name for utterance in audio]):
        raise InputError(f"more than one utterance is called {twice}. Rename them.", data.audio_script)
    config = with_sample_rate(_data_config(with_analysis(config) if config else DEFAULT_CONFIG), audio)
    kind = target_kind(config)
    assert kind is not None
    reader = new_reader(config | Config.of(TARGETKIND=kind.without(REBUILT_ON_LOAD)))
    feats, extension = Path(os.path.abspath(folder / "feats")), EXTENSIONS.get(kind.base, "htk")  # noqa: PTH100
    store = _Store(feats, data.feature_script, extension, config, archive, stamps([data.config_path]))
    check_targets([store.path(utterance.name) for utterance in audio], audio)
    parameter_writer(config)  # for the faults of its settings
    if archive and config.flag("SAVECOMPRESSED", False, MODULES):
        log.warning("archives are not compressed, whatever SAVECOMPRESSED says")

    run = f"{key_of(format_config(config), audio, archive, shard and shard.parts)[:12]}"
    for listed in feats.glob(".shard-*.scp"):
        if run not in listed.name:
            listed.unlink(missing_ok=True)
    corpus = Corpus([audio[p] for p in shard.among(audio, {})] if shard else audio, reader.read, jobs=jobs)
    tally, made = cluster.spread("feats", corpus, store.fill, _joined) if cluster else store.fill(corpus)
    tally.check(max_skipped)

    if shard:
        lists = [feats / f".shard-{run}-{number}.scp" for number in range(1, shard.parts + 1)]
        write_text(lists[shard.number - 1], format_script(made))
        if not set(lists) <= set(feats.glob(".shard-*.scp")):
            log.info("%s will be written by the last shard to finish", data.feature_script)
            return tally
        made = [utterance for path in lists if path.stat().st_size for utterance in read_script(path)]
    _publish(data, config, audio, made)
    if not shard:
        _remove_old_archives(feats, made)
    return tally


def _joined(made: Made, more: Made) -> Made:
    made[1].extend(more[1])
    return made[0] + more[0], made[1]


def _publish(data: DataDirectory, config: Config, audio: Sequence[Utterance], made: list[Utterance]) -> None:
    ranks = {utterance.name: rank for rank, utterance in enumerate(audio)}
    data.feature_script.unlink(missing_ok=True)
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
