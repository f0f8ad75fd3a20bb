"""The record, kept in a data directory, of the audio and the analysis that its features were made from."""

import os
import zlib
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.config import Config, Setting
from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.output import write_text
from robustam_cli.base.versioned import format_versioned, read_versioned, with_table
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.features.encoders.settings import Encoding
from robustam_cli.features.rates import different_rates
from robustam_cli.features.settings import analyses, analysis_settings, audio_settings

NAME, FORMAT, VERSION = "made-from", "robustam made-from", 1
ABSENT = "-"  # the stamp of a file that is not there

Difference = tuple[str, object, object]  # a setting, and its two values


class MadeFrom(NamedTuple):
    config: Config
    stamps: Mapping[str, str]  # of each utterance's audio
    skipped: Collection[str]  # those of them that got no features
    written: int = 0  # when, in nanoseconds; a feature file that is newer has been replaced


def file_stamp(path: str) -> str:
    """It changes whenever the file does, and costs no read."""
    try:
        status = os.stat(path)  # noqa: PTH116 (a Path costs more than the call)
    except (OSError, ValueError):
        return ABSENT
    return f"{status.st_size:x}.{status.st_mtime_ns:x}"


def audio_stamp(audio: Utterance) -> str:
    """It also changes with the file's name, the span and the channel."""
    if (stamp := file_stamp(audio.path)) == ABSENT:
        return ABSENT
    return (
        f"{stamp}.{zlib.crc32(f'{audio.path}{audio.span}{audio.channel}'.encode(errors='surrogatepass')):x}"
    )


def write_made_from(folder: Path, made: MadeFrom) -> None:
    settings = [[setting.module, setting.key, setting.value] for setting in made.config.settings]
    head = format_versioned(FORMAT, VERSION, config=settings, skipped=list(made.skipped))
    write_text(folder / NAME, with_table(head, "utterances", dict(made.stamps)))


def read_made_from(folder: Path) -> MadeFrom | None:
    """None for features that were made in another way, or by a version that kept no record."""
    return read_record(folder / NAME) if (folder / NAME).is_file() else None


def read_record(path: Path) -> MadeFrom:
    content = read_versioned(path, FORMAT, VERSION)
    try:
        settings = [Setting(str(module), str(key), str(value)) for module, key, value in content["config"]]
        stamps, skipped = dict(content["utterances"]), set(map(str, content["skipped"]))
    except (KeyError, TypeError, ValueError):
        raise InputError("is damaged. Run `robustam feats --data` again.", path) from None
    return MadeFrom(Config.collect(settings), stamps, skipped, path.stat().st_mtime_ns)


def analysis_differences(one: Config, other: Config) -> list[Difference]:
    """Each setting of the analysis that differs; none unless both say how to analyse.

    Whatever changes stored features belongs in `Analysis`, and is then compared here.
    """
    if not (analyses(one) and analyses(other)):
        return []
    first, second = (vars(analysis_settings(config)) | {"config": None} for config in (one, other))
    first["the encoder"], second["the encoder"] = _encoders(one, other)
    if rates := different_rates(one, other):
        first["the sample rate"], second["the sample rate"] = rates
    return [(name, first[name], second[name]) for name in first if first[name] != second[name]]


def _encoders(*configs: Config) -> list[str]:
    """In words, as far as all of them are specific."""
    found = [Encoding.of(config) for config in configs]
    has_revisions = all(each and each.revision for each in found)
    return [each.describe(has_revisions) if each else "none" for each in found]


def stored_differences(made: Config, wanted: Config) -> list[Difference]:
    """Those of the analysis, and the channel, which is a matter of the data and not of a model."""
    differences = analysis_differences(made, wanted)
    sides = [audio_settings(config.without("SOURCEFORMAT")).channel for config in (made, wanted)]
    if analyses(made) and analyses(wanted) and sides[0] != sides[1]:
        differences.append(("the channel", *("mixed" if side is None else side + 1 for side in sides)))  # type: ignore[arg-type]
    return differences


def in_words(differences: Sequence[Difference]) -> str:
    return listing([f"{name} is {was}, not {needed}" for name, was, needed in differences], 3)
