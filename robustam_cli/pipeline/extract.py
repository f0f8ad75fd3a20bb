"""Writing parameter files: for pairs of paths, or for a data directory."""

import functools
import logging
import os
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from robustam_cli.errors import InputError, listing
from robustam_cli.features.rates import with_sample_rate
from robustam_cli.features.reader import FeatureReader
from robustam_cli.features.settings import (
    DEFAULT_CONFIG,
    MODULES,
    RAW_FORMATS,
    target_kind,
    with_analysis,
)
from robustam_cli.formats.config import Config, write_config
from robustam_cli.formats.data import DataDirectory
from robustam_cli.formats.parameters import write_parameters
from robustam_cli.formats.script import utterance_of, write_script
from robustam_cli.model.tally import MAX_SKIPPED, Tally
from robustam_cli.model.utterance import Features, Utterance
from robustam_cli.parallel import ordered_map

log = logging.getLogger(__name__)

Pair = tuple[Utterance, str]  # a source, and the path of its parameter file
Writer = Callable[[str, Features], None]

EXTENSIONS = {"MFCC": "mfc", "PLP": "plp", "FBANK": "fbk"}
REBUILT_ON_LOAD = "DATNZ"
# These would make HTK's tools misread the parameter files of a data directory.
AUDIO_ONLY_KEYS = ("SOURCEFORMAT", "SOURCEKIND", "NATURALREADORDER", "NATURALWRITEORDER")


def extract_file(source: Utterance, target: str, config: Config) -> Tally:
    check_targets([target], [source])
    frames = _convert(FeatureReader(config), like_hcopy(config), source, target)
    return Tally(utterances=1, frames=frames)


def extract_pairs(
    pairs: Sequence[Pair], config: Config, jobs: int | None = None, max_skipped: float = MAX_SKIPPED
) -> Tally:
    """Write each source as TARGETKIND. One that cannot be read is named and skipped."""
    _check_pairs(pairs)
    tally, _ = _convert_all(FeatureReader(config), like_hcopy(config), pairs, jobs)
    tally.check(max_skipped)
    return tally


def extract_data(
    folder: Path, config: Config, jobs: int | None = None, max_skipped: float = MAX_SKIPPED
) -> Tally:
    """Give a data directory its feats/, feats.scp and config.

    The files hold only the static coefficients. Readers, HTK's too, rebuild TARGETKIND from those.
    """
    data = DataDirectory(folder)
    audio = data.audio()
    if doubled := _doubled([utterance.name for utterance in audio]):
        raise InputError(f"more than one utterance is called {doubled}. Rename them.", data.audio_script)
    config = with_sample_rate(_data_config(with_analysis(config) if config else DEFAULT_CONFIG), audio)
    kind = target_kind(config)
    assert kind is not None
    reader = FeatureReader(config | Config.of(TARGETKIND=kind.without(REBUILT_ON_LOAD)))
    prefix, extension = os.path.abspath(data.folder / "feats"), EXTENSIONS.get(kind.base, "htk")  # noqa: PTH100
    pairs = [(utterance, f"{prefix}/{utterance.name}.{extension}") for utterance in audio]
    _check_pairs(pairs)
    write = _writer(config)

    @functools.cache
    def withdraw_script() -> None:
        """Once an old file is replaced, the old script would list a mixture."""
        data.feature_script.unlink(missing_ok=True)

    def replace(target: str, features: Features) -> None:
        withdraw_script()
        write(target, features)

    tally, written = _convert_all(reader, replace, pairs, jobs)
    tally.check(max_skipped)
    write_config(data.config_path, config)
    write_script(data.feature_script, map(utterance_of, written))
    return tally


def _data_config(config: Config) -> Config:
    """The settings that serve both the directory's parameter files and new audio."""
    source_format = config.text("SOURCEFORMAT", "HTK", MODULES).upper()
    result = config.without(*AUDIO_ONLY_KEYS)
    if source_format in RAW_FORMATS:
        result |= Config.of(**{"HWAVE:SOURCEFORMAT": source_format})  # HTK heeds this for waveforms alone.
    if target_kind(config) is None:
        result |= Config.of(TARGETKIND=target_kind(DEFAULT_CONFIG))
    return result


def _writer(config: Config) -> Writer:
    config.choice("TARGETFORMAT", "HTK", ["HTK"], (*MODULES, "HCOPY"))
    return functools.partial(
        write_parameters,
        compressed=config.flag("SAVECOMPRESSED", False, MODULES),
        crc=config.flag("SAVEWITHCRC", True, MODULES),
        big_endian=sys.byteorder == "big" or not config.flag("NATURALWRITEORDER", False, MODULES),
    )


def like_hcopy(config: Config) -> Writer:
    """HCopy puts TARGETRATE in the header, even where that is no whole number of samples."""
    write, stated = _writer(config), config.number("TARGETRATE", None, MODULES)
    if "SAMPLERATE" in config:  # HCopy has no such key, so there is nothing to match.
        return write

    @functools.cache
    def warn_of_drift(period: float) -> None:
        log.warning(
            "frames are %.1f ticks apart, but the headers say %.0f, as HCopy's do, so times drift. "
            "`feats --data` records the true period.",
            *(period, stated),
        )

    def write_stated(target: str, features: Features) -> None:
        # A period that was read from a parameter file is an int, and stays.
        if stated and isinstance(features.period, float) and round(features.period) != round(stated):
            warn_of_drift(features.period)
            features = Features(features.frames, features.kind, stated)
        write(target, features)

    return write_stated


def read_frames(reader: FeatureReader, source: Utterance) -> Features:
    features = reader.read(source)
    if not len(features.frames):
        raise InputError("is too short to give one frame. Remove it, or record it again.", source.path)
    return features


def _convert(reader: FeatureReader, write: Writer, source: Utterance, target: str) -> int:
    features = read_frames(reader, source)
    write(target, features)
    return len(features.frames)


def _convert_all(
    reader: FeatureReader, write: Writer, pairs: Sequence[Pair], jobs: int | None
) -> tuple[Tally, list[str]]:
    """The tally, and the targets that were written."""

    def attempt(pair: Pair) -> int | str:
        try:
            return _convert(reader, write, *pair)
        except InputError as error:
            if error.path != pair[0].path:  # The settings or the disk are at fault.
                raise
            return str(error)

    tally, written = Tally(), []
    for (source, target), outcome in zip(pairs, ordered_map(attempt, pairs, jobs, "features"), strict=True):
        if isinstance(outcome, str):
            tally.skip(source.name, outcome)
        else:
            tally.count(outcome, 0.0)
            written.append(target)
    return tally, written


def _check_pairs(pairs: Sequence[Pair]) -> None:
    check_targets([target for _, target in pairs], [source for source, _ in pairs])


def check_targets(paths: Sequence[str], sources: Sequence[Utterance]) -> None:
    resolve = functools.cache(os.path.realpath)

    def place(path: str) -> str:
        folder, name = os.path.split(path)
        return f"{resolve(folder)}/{name}"

    targets = [place(path) for path in paths]
    if doubled := _doubled(targets):
        raise InputError(f"more than one source would be written to {doubled}. Give each its own target.")
    if lost := sorted({place(source.path) for source in sources}.intersection(targets)):
        raise InputError(f"features would replace their source {listing(lost)}. Choose another target.")


def _doubled(names: Sequence[str]) -> str:
    return listing([name for name, count in Counter(names).items() if count > 1])
