"""Data directories: audio.scp, words.mlf, utt2spk and perhaps segments, and later feats.scp and config."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from robustam_cli.base.config import Config, format_config, read_configs
from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.names import escape, split_names
from robustam_cli.base.output import remove, together, write_bytes, write_text
from robustam_cli.base.text import composed, read_bytes, read_lines, read_text
from robustam_cli.corpus.io.labels import LabelStore, read_labels
from robustam_cli.corpus.io.mlf import write_mlf
from robustam_cli.corpus.io.script import read_script, split_file_name, write_script
from robustam_cli.corpus.io.segments import Segment, read_segments, read_sides, write_segments
from robustam_cli.corpus.io.speakers import read_speakers, write_speakers
from robustam_cli.corpus.io.typed import Typed, format_typed, read_typed
from robustam_cli.corpus.utterance import Label, Utterance


class DataDirectory:
    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.audio_script = self.folder / "audio.scp"
        self.feature_script = self.folder / "feats.scp"
        self.label_path = self.folder / "words.mlf"
        self.speaker_path = self.folder / "utt2spk"
        self.segment_path = self.folder / "segments"
        self.side_path = self.folder / "reco2file_and_channel"
        self.tier_path = self.folder / "tiers"
        self.typed_path = self.folder / "typed"
        self.original_path = self.folder / "utt2uniq"
        self.config_path = self.folder / "config"

    def exists(self) -> bool:
        return self.audio_script.is_file() or self.has_features()

    def has_features(self) -> bool:
        """Kaldi's directories have a feats.scp too, in another format."""
        return self.feature_script.is_file() and not (self.folder / "wav.scp").exists()

    def audio(self) -> list[Utterance]:
        self._check()
        return read_script(self.audio_script)

    def features(self) -> list[Utterance]:
        self._check()
        if not self.has_features():
            raise InputError(f"has no features. Run `robustam feats --data {self.folder}`.", self.folder)
        return read_script(self.feature_script)

    def utterances(self) -> list[Utterance]:
        """The features if they have been made, else the audio."""
        return self.features() if self.has_features() else self.audio()

    def labels(self, wanted: Iterable[str] = ()) -> LabelStore:
        self._check()
        if not self.label_path.exists():
            raise InputError("has no words.mlf. Prepare it from a corpus with transcripts.", self.folder)
        return read_labels([self.label_path], wanted)

    def speakers(self) -> dict[str, str]:
        """With no utt2spk, each utterance is a speaker of its own."""
        self._check()
        if self.speaker_path.exists():
            return read_speakers(self.speaker_path)
        return {utterance.name: utterance.name for utterance in self.utterances()}

    def segments(self) -> dict[str, Segment]:
        """Where in a long recording each utterance lies, for those that are part of one."""
        return read_segments(self.segment_path) if self.segment_path.exists() else {}

    def sides(self) -> dict[str, tuple[str, str]]:
        """The file and channel by which NIST's tools know a recording, where a Kaldi corpus gave them."""
        return read_sides(self.side_path) if self.side_path.exists() else {}

    def tiers(self) -> dict[str, list[str]]:
        """The speakers of each recording that came with a TextGrid, in the order of its tiers."""
        rows = (
            (split_names(line) for _, line in read_lines(self.tier_path)) if self.tier_path.exists() else ()
        )
        return {recording: speakers for recording, *speakers in rows}

    def typed(self) -> dict[str, Typed]:
        """Of the utterances that came from a tier."""
        return read_typed(self.typed_path) if self.typed_path.exists() else {}

    def originals(self) -> dict[str, str]:
        """For each utterance that has altered copies, and for each copy, the name of the original."""
        return read_speakers(self.original_path) if self.original_path.exists() else {}

    def check_destination(self) -> None:
        if (self.folder / "wav.scp").exists():
            raise InputError(
                "is a Kaldi directory, whose files would be lost. Choose another output.", self.folder
            )
        if self.folder.is_file():
            raise InputError("is a file, not a folder. Choose another output.", self.folder)
        own = (
            self.label_path,
            self.speaker_path,
            self.segment_path,
            self.side_path,
            self.tier_path,
            self.typed_path,
            self.original_path,
        )
        if not self.exists() and (held := [path.name for path in own if path.exists()]):
            fault = f"is not a data directory, and its {listing(held)} would be lost"
            raise InputError(f"{fault}. Choose another output, or move them away.", self.folder)

    def check_config_is_ours(self, taken: Config, *copied: Path) -> None:
        """Making features writes `config`, so it must not be a model's, or one that was typed and is not `taken` in."""
        if (self.folder / "hmmdefs").exists():
            raise InputError(
                "also holds a model, whose config would be lost. Keep data in a folder apart.", self.folder
            )
        path = self.config_path
        if not path.is_file() or any(each.path and path.samefile(each.path) for each in taken.settings):
            return
        if read_text(path) not in (format_config(read_configs([path])), *map(read_text, copied)):
            cure = "Give it with -C to use it, or move it away."
            raise InputError(f"was not written by robustam, and would be lost. {cure}", path)

    def _check(self) -> None:
        if not self.exists():
            fault = (
                "is not a data directory: it has no audio.scp" if self.folder.exists() else "no such folder"
            )
            raise InputError(f"{fault}. Make one with `robustam prepare SOURCE -o DATA`.", self.folder)


class Recordings(NamedTuple):
    """What is known of the recordings that utterances are cut or copied from."""

    segments: Mapping[str, Segment] = MappingProxyType({})  # by utterance
    sides: Mapping[str, Sequence[str]] = MappingProxyType({})  # by recording, as are the tiers
    tiers: Mapping[str, Sequence[str]] = MappingProxyType({})
    typed: Mapping[str, Typed] = MappingProxyType({})  # by utterance, as are the originals
    originals: Mapping[str, str] = MappingProxyType({})


def write_data(
    folder: str | Path,
    utterances: Sequence[Utterance],
    transcripts: Mapping[str, Sequence[str | Label]] | None,
    speakers: Mapping[str, str],
    recordings: Recordings | None = None,
) -> DataDirectory:
    """Write a data directory of this audio. The mappings go by utterance name."""
    data = DataDirectory(folder)
    data.check_destination()
    with together(data.folder):
        _write_annotation(data, utterances, transcripts, speakers, recordings or Recordings())
        write_script(data.audio_script, map(_anchored, utterances))
    return data


def subset_data(
    source: DataDirectory,
    names: Collection[str],
    folder: str | Path,
    speakers: Mapping[str, str] | None = None,
) -> DataDirectory:
    """Write a data directory of the named utterances. It points at the source's audio and features."""
    if Path(folder).resolve() == source.folder.resolve():
        raise InputError(
            "a subset would replace the data that it is taken from. Choose another output.", folder
        )
    wanted = set(names)
    audio = [u for u in source.audio() if u.name in wanted] if source.audio_script.exists() else []
    features = [u for u in source.features() if u.name in wanted] if source.has_features() else []
    chosen = audio or features
    if missing := sorted(wanted - {utterance.name for utterance in chosen}):
        raise InputError(f"has no utterance called {listing(missing)}. Check the names.", source.folder)
    if not chosen:
        raise InputError("no utterance is chosen. Choose at least one.", source.folder)
    transcripts = None
    if source.label_path.exists():
        store = source.labels()
        transcripts = {u.name: found.labels for u in chosen if (found := store.find(u)) is not None}
    data = DataDirectory(folder)
    data.check_destination()
    if source.config_path.exists():
        data.check_config_is_ours(Config(), source.config_path)
    with together(data.folder):
        recordings = Recordings(
            source.segments(), source.sides(), source.tiers(), source.typed(), source.originals()
        )
        _write_annotation(data, chosen, transcripts, speakers or source.speakers(), recordings)
        if source.config_path.exists():
            write_bytes(data.config_path, read_bytes(source.config_path))
        for script, utterances in ((data.audio_script, audio), (data.feature_script, features)):
            if utterances:
                write_script(script, map(_anchored, utterances))
    return data


def _write_annotation(
    data: DataDirectory,
    utterances: Sequence[Utterance],
    transcripts: Mapping[str, Sequence[str | Label]] | None,
    speakers: Mapping[str, str],
    recordings: Recordings,
) -> None:
    """Write all but the scripts. Those go first and come back last, so a killed run leaves no mixture."""
    names = [utterance.name for utterance in utterances]
    for stale in (
        data.feature_script,
        data.audio_script,
        data.label_path,
        data.segment_path,
        data.side_path,
        data.tier_path,
        data.typed_path,
        data.original_path,
    ):
        remove(stale)
    write_speakers(data.speaker_path, {name: speakers.get(name, name) for name in names})
    if parts := {name: recordings.segments[name] for name in names if name in recordings.segments}:
        write_segments(data.segment_path, parts)
    own = {*names, *(segment.recording for segment in parts.values())}
    for path, table in ((data.side_path, recordings.sides), (data.tier_path, recordings.tiers)):
        if rows := [[name, *fields] for name, fields in table.items() if name in own]:
            write_text(path, "".join(" ".join(map(escape, row)) + "\n" for row in rows))
    if typed := {name: recordings.typed[name] for name in names if name in recordings.typed}:
        write_text(data.typed_path, format_typed(typed))
    if originals := {name: recordings.originals[name] for name in names if name in recordings.originals}:
        write_speakers(data.original_path, originals)
    if transcripts:
        write_mlf(data.label_path, ((n, _as_labels(transcripts[n])) for n in names if n in transcripts))


def _as_labels(words: Sequence[str | Label]) -> list[Label]:
    return [Label(word) if isinstance(word, str) else word for word in words]


def _anchored(utterance: Utterance) -> Utterance:
    """The same utterance with an absolute path, and a logical name that gives its name."""
    path = os.path.abspath(utterance.path)  # noqa: PTH100 (resolving a link would change the name)
    _, stem, extension = split_file_name(path)
    logical = path if composed(stem) == utterance.name else f"{utterance.name}.{extension or 'wav'}"
    return utterance._replace(path=path, logical=logical)
