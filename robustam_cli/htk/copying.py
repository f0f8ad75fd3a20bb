"""HCopy's work: converting, cutting and joining files."""

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robustam_cli.base.binary import Content, read_content
from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError, UnusableUtterance
from robustam_cli.base.parallel import ordered_batches
from robustam_cli.corpus.io.audio import MAPPED, Audio, format_name, parse_audio, write_audio
from robustam_cli.corpus.io.script import Copy
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Features, Label, Utterance
from robustam_cli.features.io.parameters import Header, find_header, parse_parameters
from robustam_cli.features.io.writers import like_hcopy
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.features.settings import MODULES, audio_settings
from robustam_cli.htk.endpoints import detected_speech
from robustam_cli.htk.excerpts import Cutter, Excerpt, moved
from robustam_cli.htk.filters import read_filtered
from robustam_cli.workflows.extract import read_frames
from robustam_cli.workflows.guard import check_targets

WAVEFORM = ParameterKind("WAVEFORM")


class Layout(NamedTuple):
    """What a file's header says."""

    kind: ParameterKind
    rows: int
    dims: int
    row_size: int  # bytes
    period: float  # ticks
    format: str


def layout_of(features: Features, format: str = "HTK") -> Layout:
    rows, dims = features.frames.shape
    return Layout(features.kind, rows, dims, dims * features.frames.itemsize, features.period, format)


class FileReader:
    """Reads files as TARGETKIND or, if none is set, as they are. A waveform has frames of one sample."""

    def __init__(self, config: Config, detects: bool = False) -> None:
        self._detects = detects
        self._kind = config.text("TARGETKIND", "ANON", MODULES).upper()
        self._features = FeaturePipeline(config.without("TARGETKIND") if self._kind == "WAVEFORM" else config)
        self._audio = audio_settings(config)
        self._format = config.text("SOURCEFORMAT", "HTK", MODULES).upper()

    def read(self, source: Utterance) -> Features:
        if self._kind in ("ANON", "WAVEFORM"):
            content = read_content(source.path, source.span)
            if not self._parameter_header(content):
                return self._waveform(content, source)
            if self._kind == "WAVEFORM":
                raise InputError("holds parameters, which give no waveform. Correct TARGETKIND.", source.path)
        features = read_frames(self._features, source)
        try:
            return detected_speech(self._features, source, features) if self._detects else features
        except UnusableUtterance as reason:
            raise InputError(f"{reason}.", source.path) from None

    def holds_parameters(self, source: Utterance) -> bool:
        return (
            bool(self._parameter_header(read_content(source.path, MAPPED)))
            if Path(source.path).is_file()
            else False
        )

    def read_known(self, sources: Sequence[Utterance]) -> list[Features | None]:
        detects = self._detects and self._features.config.flag("USESILDET", False, "HPARM")
        return [] if detects or self._kind in ("ANON", "WAVEFORM") else self._features.read_known(sources)

    def stored(self, source: Utterance) -> Layout:
        content = read_content(source.path, source.span)
        if not (header := self._parameter_header(content)):
            return layout_of(self._waveform(content, source), format_name(content) or self._format)
        layout = layout_of(parse_parameters(content, header, source.path, source.span))
        return layout._replace(kind=ParameterKind.from_code(header.code), row_size=header.row_size)

    def _parameter_header(self, content: Content) -> Header | None:
        header = find_header(content)
        return (
            header
            if header
            and not header.is_waveform
            and self._features.front_end.holds_parameters(content, header)
            else None
        )

    def _waveform(self, content: Content, source: Utterance) -> Features:
        samples, rate = parse_audio(
            content, source.path, source.span, self._audio.raw, self._audio.channel_of(source)
        )
        return Features(samples[:, None], WAVEFORM, TICKS_PER_SECOND / rate)


def copy_files(copies: Sequence[Copy], config: Config, cut: Cutter) -> Iterator[tuple[Copy, list[Label]]]:
    """Make each copy from a part of each source, and yield it with its labels. A bad source is fatal."""
    reader = FileReader(config.without("HWAVEFILTER"), detects=True)
    sources = [source for copy in copies for source in copy.sources]
    kind = config.text("TARGETKIND", "ANON", MODULES).upper()
    is_copy = kind == "WAVEFORM" or (kind == "ANON" and not reader.holds_parameters(sources[0]))
    check_targets([copy.target for copy in copies], sources, of_audio=is_copy)
    container = config.choice("TARGETFORMAT", "HTK", ["HTK", "WAV", "WAVE"], (*MODULES, "HCOPY"))[:3]
    write = like_hcopy(config.without("TARGETFORMAT"))

    def excerpt(source: Utterance) -> Excerpt:
        features = read_filtered(
            config, "HWAVE", source.path, lambda path: reader.read(source._replace(path=path))
        )
        return cut(source, features)

    def make(copy: Copy) -> tuple[Copy, list[Label]]:
        parts, labels, elapsed = list(map(excerpt, copy.sources)), [], 0.0
        for features, own in parts:
            labels += [moved(label, elapsed) for label in own]
            elapsed += len(features.frames) * features.period
        whole = _join([part.features for part in parts], copy.sources)
        if whole.kind == WAVEFORM:
            write_audio(copy.target, Audio(whole.frames[:, 0], TICKS_PER_SECOND / whole.period), container)
        elif container == "HTK":
            write(copy.target, whole)
        else:
            raise config.error("TARGETFORMAT", f"cannot hold {whole.kind}. Remove it.")
        return copy, labels

    unedited = container == "HTK" and cut.takes_all and not config.find("HWAVEFILTER", "HSHELL")

    def make_all(batch: Sequence[Copy]) -> list[tuple[Copy, list[Label]]]:
        """The core makes them all at once if each is the whole of one ordinary file."""
        whole = unedited and all(len(copy.sources) == 1 for copy in batch)
        known = reader.read_known([copy.sources[0] for copy in batch]) if whole else []
        files = [
            (copy.target, own) for copy, own in zip(batch, known, strict=False) if own and len(own.frames)
        ]
        if len(files) < len(batch):
            return [*map(make, batch)]
        write.write_all(files)
        return [(copy, []) for copy in batch]

    return chain.from_iterable(ordered_batches(make_all, copies))


def _join(parts: Sequence[Features], sources: Sequence[Utterance]) -> Features:
    forms = [f"{part.frames.shape[1]} values of {part.kind} every {part.period:.0f} ticks" for part in parts]
    for form, source in zip(forms, sources, strict=True):
        if form != forms[0]:
            raise InputError(
                f"has {form}, but {sources[0].path} has {forms[0]}. Join only files that are alike.",
                source.path,
            )
    if len(parts) == 1:
        return parts[0]
    return Features(np.concatenate([part.frames for part in parts]), parts[0].kind, parts[0].period)
