"""Stored features that are no longer those of their audio, or of their data directory's analysis."""

from __future__ import annotations

import logging
import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from robustam_cli.base.config import Config, read_configs
from robustam_cli.base.errors import InputError, listing
from robustam_cli.corpus.io.script import is_file
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.features.made_from import (
    ABSENT,
    MadeFrom,
    analysis_differences,
    audio_stamp,
    in_words,
    read_made_from,
    stored_differences,
)

if TYPE_CHECKING:
    from robustam_cli.corpus.directory import DataDirectory

log = logging.getLogger(__name__)

FOLDER = "feats"


class StoredFeatures:
    """A data directory's features. They may lie in another's folder, as a subset's do, and be made again there."""

    def __init__(self, data: DataDirectory, audio: Sequence[Utterance]) -> None:
        self._data, self._audio = data, {utterance.name: utterance for utterance in audio}
        self._records: dict[str, tuple[MadeFrom | None, str]] = {}

    def listed(self) -> list[Utterance]:
        """The features, and the audio that was added or mended after they were made."""
        features = self._data.features()
        made, _ = self._record(features[0].path)
        names = {utterance.name for utterance in features}
        lacking = [audio for name, audio in self._audio.items() if name not in names]
        if not (made and lacking):
            return features
        # One that has features, and that feats.scp does not list, was taken out on purpose.
        unlisted = set(made.stamps) - set(made.skipped)
        unmade = {a: made.stamps.get(a.name) == audio_stamp(a) for a in lacking if a.name not in unlisted}
        if skipped := [audio.name for audio, is_same in unmade.items() if is_same]:
            log.warning("%s: left out, as `feats` had to skip them: %s.", self._data.folder, listing(skipped))
        new = [audio for audio, is_same in unmade.items() if not is_same]
        self._warn([utterance.name for utterance in new], "no features were made for")
        return features + new

    def current(self, utterances: Sequence[Utterance]) -> list[Utterance]:
        """Each utterance's features or, where those are stale, its audio."""
        result, stale = [], dict[str, list[str]]()
        for utterance in utterances:
            audio = self._audio.get(utterance.name)
            if audio is not utterance and (reason := self._why_stale(utterance, audio)):
                if audio and is_file(audio.path):
                    stale.setdefault(reason, []).append(utterance.name)
                    utterance = audio
                elif is_file(utterance.path) and self._record(utterance.path)[1]:
                    raise InputError(
                        f"{reason} {utterance.name}, and its audio is not there to analyse. "
                        "Restore the audio, or run `robustam prepare` again on the data that this was taken from.",
                        self._data.folder,
                    )
            result.append(utterance)
        for reason, names in stale.items():
            self._warn(names, reason)
        return result

    def has_audio(self, utterances: Sequence[Utterance]) -> bool:
        return any(self._audio.get(utterance.name) is utterance for utterance in utterances)

    def _why_stale(self, features: Utterance, audio: Utterance | None) -> str:
        made, other_analysis = self._record(features.path)
        if other_analysis:
            return other_analysis
        if not audio:
            return ""
        if not made:  # Only the times of the files can tell.
            is_newer = 0 < _time(features.path) < _time(audio.path)
            return "the audio is newer than the features of" if is_newer else ""
        if made.stamps.get(features.name) != audio_stamp(audio):
            return "the audio, or its span or channel, has changed for"
        is_ours = 0 < _time(features.path) <= made.written and features.name not in made.skipped
        return "" if is_ours else "the features have been replaced or removed for"

    def _record(self, path: str) -> tuple[MadeFrom | None, str]:
        """That of a file's folder, and how its analysis differs from ours."""
        folder = path.rpartition("/")[0]
        if folder not in self._records:
            made, config = _origin(Path(folder))
            differences = stored_differences(config, self._config)
            reason = f"the features were made with other settings than its config has ({in_words(differences)}) for"
            self._records[folder] = made, reason if differences else ""
        return self._records[folder]

    @cached_property
    def _config(self) -> Config:
        return read_configs([self._data.config_path] if self._data.config_path.exists() else [])

    def _warn(self, names: Sequence[str], reason: str) -> None:
        if names:
            log.warning(
                "%s: %s %s, so the audio is analysed afresh. To spare that, run `robustam feats --data %s -C %s`.",
                *(self._data.folder, reason, listing(names, 3), self._data.folder, self._data.config_path),
            )


def check_listed_features(utterances: Sequence[Utterance], wanted: Config, is_new: bool) -> None:
    """A script may list a data directory's features, and then their origin is known too. A model may be new."""
    for folder in {utterance.path.rpartition("/")[0] for utterance in utterances}:
        if folder.rpartition("/")[2] != FOLDER or not (made := read_made_from(Path(folder).parent)):
            continue
        from robustam_cli.corpus.directory import DataDirectory

        data = DataDirectory(Path(folder).parent)
        if differences := analysis_differences(made.config, wanted):
            raise InputError(
                f"these features were made with other settings than the model's or -C's: {in_words(differences)}. "
                f"Run `robustam feats --data {data.folder} -C CONFIG` with the model's `config`.",
                folder,
            )
        if is_new and "TARGETKIND" not in wanted:
            log.warning(
                "%s holds only static values, with no differences. For the features that were meant, add -C %s.",
                *(folder, data.config_path),
            )
        names = {utterance.name for utterance in utterances if utterance.path.startswith(folder)}
        changed = [
            audio.name
            for audio in (data.audio() if data.audio_script.exists() else ())
            if audio.name in names and audio_stamp(audio) not in (ABSENT, made.stamps.get(audio.name))
        ]
        if changed:
            log.warning(
                "%s: the audio of %s has changed since these features were made. Run `robustam feats --data %s -C %s`.",
                *(folder, listing(changed, 3), data.folder, data.config_path),
            )


def _origin(folder: Path) -> tuple[MadeFrom | None, Config]:
    """With no record, the analysis is that of the data directory which holds the folder."""
    from robustam_cli.corpus.directory import DataDirectory

    owner = DataDirectory(folder.parent)
    if folder.name != FOLDER:
        return None, Config()
    if made := read_made_from(owner.folder):
        return made, made.config
    return None, read_configs([owner.config_path] if owner.exists() and owner.config_path.exists() else [])


def _time(path: str) -> int:
    """When the file was last changed, or 0 if it is not there."""
    try:
        return os.stat(path).st_mtime_ns  # noqa: PTH116
    except (OSError, ValueError):
        return 0
