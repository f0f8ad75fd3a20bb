"""Observations from a parameter file or an audio file, converted on the way in."""

from __future__ import annotations

import logging
import math
import os
import threading
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from robustam_cli.base.binary import Content, read_content
from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.base.text import LFS_POINTER
from robustam_cli.corpus.io.audio import (
    LONG_FILE,
    MAPPED,
    Audio,
    AudioStream,
    has_audio_signature,
    open_audio,
    parse_audio,
    starts_like_stream,
)
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Features, Utterance
from robustam_cli.features.encoders.settings import Encoding
from robustam_cli.features.io.parameters import HEADER_SIZE, Header, find_header, parse_parameters
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.qualifiers import converter
from robustam_cli.features.rates import RATE_TOLERANCE, SPEECH_RATE, checked_rate, exact_period, resampled
from robustam_cli.features.settings import (
    MODULES,
    audio_settings,
    difference_settings,
    modern_kind,
    refuse_unsupported,
    target_kind,
    with_analysis,
)
from robustam_cli.features.speech import SMALL, KnownForm, Speech
from robustam_cli.kernels import core

if TYPE_CHECKING:
    from robustam_cli.features.encoders.frontend import EncoderFrontEnd
    from robustam_cli.features.frontend import FrontEnd
    from robustam_cli.features.projection import Projection

log = logging.getLogger(__name__)

MOST_HOURS = 12
MOST_FORMS = 8

Tap = Callable[[AudioStream], AudioStream]
Levels = tuple[
    float | None, int, int, int, int
]  # the rate, the samples, the lowest, the highest, and those near the peak


class AsStored(Features):
    """Frames that needed no conversion."""


class FeatureReader:
    """Reads utterances as TARGETKIND, or as the model's `kind` if none is set. Threads may share one."""

    def __init__(
        self,
        config: Config,
        kind: ParameterKind | None = None,
        for_model: bool = False,
        keeps_mean: bool = False,
        passes_user: bool = False,
        projection: Projection | None = None,
    ) -> None:
        """With `keeps_mean`, the mean that _Z asks to have removed is left for a later step.

        With `passes_user`, a file of USER features is given as it is. An encoder may apply the `projection` early.
        """
        refuse_unsupported(config)
        self._config = config
        self._kind = _agreed_kind(config, kind)
        self._for_model, self._left = for_model, "Z" * keeps_mean
        self._passes_user, self._projection = passes_user, projection
        self._audio = audio_settings(config)
        self._differences = difference_settings(config)
        self._frame_period = config.number("TARGETRATE", None, MODULES)
        self._plans: dict[tuple[int, int], tuple[core.Qualifiers | None, ParameterKind]] = {}
        self._front_ends: dict[float, FrontEnd | EncoderFrontEnd] = {}
        self._forms: dict[object, KnownForm] = {}
        self._lock = threading.Lock()

    def read(self, utterance: Utterance, tap: Tap | None = None) -> Features:
        """Audio that is shorter than one window gives no frames. `tap` sees the samples on their way in."""
        content = _content(utterance)
        if header := self._parameter_header(content):
            return self._load(content, header, utterance)
        audio = open_audio(
            content, utterance.path, utterance.span, self._audio.raw, self._audio.channel_of(utterance)
        )
        return self._analysed(tap(audio) if tap else audio, utterance.path)

    def read_known(
        self, utterances: Sequence[Utterance], near_peak: float = 0
    ) -> list[tuple[Features, Levels] | None]:
        """What `read` would give, in one call of the core, for each sound file of a form that it has read before.

        Levels are measured in audio if `near_peak` is given.
        """
        files, known = self._files(utterances)
        return [
            each and ((form := known[each[0]]).make(each[1], form.kind, form.period), (form.rate, *each[2]))
            for each in files.load_all(near_peak)
        ]

    def speech_in(self, utterances: Sequence[Utterance]) -> Speech:
        """The same files, for a search to read as it comes to each."""
        return Speech(*self._files(utterances))

    def _files(self, utterances: Sequence[Utterance]) -> tuple[core.Speech, list[KnownForm]]:
        known = list(self._forms.values())
        paths, spans = [u.path for u in utterances], [u.span for u in utterances]
        return core.Speech(paths, spans, [form.of_core for form in known], SMALL), known

    def read_audio(self, utterance: Utterance) -> Audio | None:
        """The samples, or None if the file holds features."""
        content = read_content(utterance.path, utterance.span)
        if self._parameter_header(content):
            return None
        return parse_audio(
            content, utterance.path, utterance.span, self._audio.raw, self._audio.channel_of(utterance)
        )

    def analyse(self, audio: Audio, path: str) -> Features:
        return self._analysed(AudioStream(iter([audio.samples]), len(audio.samples), audio.rate), path)

    def _analysed(self, audio: AudioStream, path: str) -> Features:
        blocks, length, rate = audio
        if rate not in self._front_ends:
            with self._lock:
                if rate not in self._front_ends:
                    self._front_ends[rate] = self._front_end(rate, path)
                    self._learn_rate(rate)
        if length > MOST_HOURS * 3600 * rate:
            raise InputError(
                f"its header promises {length / rate / 3600:.3g} hours, and an utterance may last {MOST_HOURS}. "
                "If that is true, cut it into segments; if not, convert the file again.",
                path,
            )
        if (target := self._audio.resampled) and not math.isclose(rate, target):
            blocks = resampled(blocks, rate, target)
        return self._front_ends[rate].compute_blocks(blocks)

    def _learn_rate(self, rate: float) -> None:
        front_end = self._front_ends[rate]
        plain = rate == int(rate) and math.isclose(rate, self._audio.resampled or rate)
        as_raw = self._audio.raw and self._audio.raw.forced  # The core would heed a WAV file's header.
        if plain and not as_raw and (form := front_end.wave_form(int(rate))):
            self._forms[rate] = KnownForm(form, front_end.kind, front_end.period, rate)

    def _parameter_header(self, content: Content) -> Header | None:
        header = find_header(content)
        return (
            header if header and not header.is_waveform and self.holds_parameters(content, header) else None
        )

    def holds_parameters(self, content: Content, header: Header) -> bool:
        """Audio may begin with what looks like a header, but the size then gives it away."""
        if header.file_size == len(content):
            return True
        if self._audio.raw:
            return header.period == self._frame_period
        return header.period <= TICKS_PER_SECOND and not (
            has_audio_signature(content) or starts_like_stream(content)
        )

    def _load(self, content: Content, header: Header, utterance: Utterance) -> Features:
        stored = parse_parameters(content, header, utterance.path, utterance.span)
        key = header.code, header.row_size
        if key not in self._plans:
            self._plans[key] = self._plan(stored, utterance.path)
        convert, kind = self._plans[key]
        period = exact_period(stored.period, self._audio.resampled)
        make = AsStored if kind is stored.kind else Features
        if header[1:] not in self._forms and len(self._forms) < MOST_FORMS and not header.is_reflection:
            form = core.ParameterForm(content[:HEADER_SIZE], header.order == ">", convert)
            self._forms[header[1:]] = KnownForm(form, kind, period, None, make)
        return make(convert(stored.frames) if convert else stored.frames, kind, period)

    def _plan(self, stored: Features, path: str) -> tuple[core.Qualifiers | None, ParameterKind]:
        source = modern_kind(stored.kind)
        if self._passes_user and source.base == "USER":
            return None, source
        target = self._kind or source
        if target.base == "ANON":
            target = ParameterKind(source.base, target.qualifiers)
        target = (
            stored.kind
            if target == stored.kind
            else target
            if source.has("Z")
            else target.without(self._left)
        )
        return converter(source, stored.frames.shape[1], target, self._differences, path), target

    def _front_end(self, rate: float, path: str) -> FrontEnd | EncoderFrontEnd:
        from robustam_cli.features.frontend import FrontEnd

        stated, target = self._audio.rate, self._audio.resampled
        if stated and abs(rate / stated - 1) > RATE_TOLERANCE:
            fault = (
                f"is sampled at {rate:.0f} Hz, but SOURCERATE means {stated:.0f} Hz. Set SOURCERATE = "
                f"{TICKS_PER_SECOND / rate:g}, or to have it resampled, put SAMPLERATE = {stated:.0f} in its place."
            )
            if target or not self._config.flag("FORCESOURCERATE", False, MODULES):
                raise InputError(fault, path)
            log.warning("%s: %s As in HTK, SOURCERATE stands, so all times are wrong.", path, fault)
        checked_rate(rate, path)
        if target and rate < target * (1 - RATE_TOLERANCE):
            log.warning(
                "%s: is sampled at %.0f Hz and raised to %.0f Hz, so it lacks the top of the band and will fit "
                "badly. For much such audio, train with SAMPLERATE = %.0f.",
                *(path, rate, target, rate),
            )
        if self._for_model and not (target or stated) and rate > SPEECH_RATE:
            log.warning(
                "%s: is sampled at %.0f Hz, and the model does not say what rate it was trained on. If that was "
                "another, give it with -C, as in SAMPLERATE = 16000.",
                *(path, rate),
            )
        if self._front_ends and not target:
            log.warning(
                "%s: is sampled at %.0f Hz and other audio at %.0f Hz, so their features do not match. "
                "Set SAMPLERATE, in Hz, to have them resampled.",
                *(path, rate, next(iter(self._front_ends))),
            )
        self._config = with_analysis(self._config)
        if self._kind and self._kind != target_kind(self._config):
            self._config |= Config.of(TARGETKIND=self._kind)
        config = self._config
        if self._left and self._kind:
            config |= Config.of(TARGETKIND=self._kind.without(self._left))
        if encoding := Encoding.of(config):
            from robustam_cli.features.encoders.frontend import EncoderFrontEnd

            return EncoderFrontEnd(config, encoding, target or stated or rate, self._projection)
        return FrontEnd(config, target or stated or rate)


def _content(utterance: Utterance) -> Content:
    """Anything but a small, plain file takes the slower way, which also words the errors."""
    try:
        whole = None if utterance.span else core.read_small_file(os.fsencode(utterance.path), LONG_FILE)
        if whole and not whole.startswith(LFS_POINTER):
            return whole
        is_long = os.stat(utterance.path).st_size > LONG_FILE  # noqa: PTH116
    except (OSError, ValueError):
        is_long = False
    return read_content(utterance.path, MAPPED if is_long else utterance.span)


def _agreed_kind(config: Config, of_model: ParameterKind | None) -> ParameterKind | None:
    wanted = target_kind(config)
    if of_model is None or of_model.base == "ANON":
        return wanted
    of_model = modern_kind(of_model)
    if wanted not in (None, of_model, ParameterKind("ANON", of_model.qualifiers)):
        raise config.error(
            "TARGETKIND",
            f"does not match the model, which takes {of_model}. Use the model's own configuration, or set "
            f"TARGETKIND = {of_model}.",
            MODULES,
        )
    return of_model
