"""Aligning and recognising one recording at a time. Threads may share an aligner or a recogniser."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from robustam_cli.alignment.timing import Timer
from robustam_cli.api._inputs import AnyAudio, AnyPath, analysed, transcript_of
from robustam_cli.api._model import Model
from robustam_cli.base.errors import InputError, UnusableUtterance
from robustam_cli.base.output import write_text
from robustam_cli.corpus.io import textgrid
from robustam_cli.corpus.mismatch import UNSPOKEN, UNTRANSCRIBED
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Label
from robustam_cli.language.io.dictionary import read_dictionary
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.model.dictionaries import own_dictionaries
from robustam_cli.search.decoder import SearchSettings
from robustam_cli.search.garbage import with_spoken_noise
from robustam_cli.workflows.contexts import with_triphones
from robustam_cli.workflows.doubts import described
from robustam_cli.workflows.recognise import Search
from robustam_cli.workflows.tuned import Saved, default_place

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Interval:
    """A word or a phone. Times are in seconds."""

    start: float
    end: float
    label: str
    confidence: float | None = None  # from 0 to 1, in an alignment


@dataclass(frozen=True)
class Alignment:
    """Pauses are the gaps between the intervals."""

    words: tuple[Interval, ...]
    phones: tuple[Interval, ...]
    duration: float
    untranscribed: tuple[Interval, ...] = ()  # speech that the text lacks
    unspoken: tuple[Interval, ...] = ()  # runs of words that were left out, which take no time

    def write(self, path: AnyPath) -> None:
        """As a TextGrid with the tiers `words` and `phones`."""
        if Path(path).suffix.lower() != ".textgrid":
            raise InputError("an alignment is written as a TextGrid. End the name with .TextGrid.", path)
        tiers = [
            textgrid.Tier(name, [textgrid.Interval(each.start, each.end, each.label) for each in intervals])
            for name, intervals in (("words", self.words), ("phones", self.phones))
        ]
        write_text(Path(path), textgrid.format_textgrid(tiers, self.duration))


@dataclass(frozen=True)
class Recognition:
    words: tuple[Interval, ...]

    @property
    def text(self) -> str:
        return " ".join(word.label for word in self.words)


class Aligner:
    """Finds when each word and phone of a known text was said."""

    def __init__(self, model: Model, dictionary: AnyPath | None = None) -> None:
        self._lexicon, self._scorer = _lexicon_of(model, dictionary), model._scorer
        self._model = with_triphones(model._stored, self._lexicon)
        self._model = replace(self._model, hmms=with_spoken_noise(self._model.hmms, self._lexicon))
        self._timer = Timer(self._model, self._lexicon)

    def align(self, audio: AnyAudio, text: str, *, rate: float | None = None) -> Alignment:
        """`audio` is a path, or samples at `rate` Hz."""
        labels = transcript_of(text, self._lexicon).labels
        name, features, seconds = analysed(self._model.features, audio, rate)
        with _as_input_error(name):
            timing = self._timer.of_words(self._scorer, features, labels)
        for mismatch in timing.mismatches:
            log.warning("%s: %s", name, described(mismatch))
        words, phones = (_intervals(timing.tiers[level], sure=True) for level in ("word", "phone"))
        untranscribed, unspoken = (
            _intervals(
                Label(each.text, each.start, each.end) for each in timing.mismatches if each.kind == kind
            )
            for kind in (UNTRANSCRIBED, UNSPOKEN)
        )
        return Alignment(words, phones, seconds, untranscribed, unspoken)


class Recogniser:
    """With no language model, any word may follow any other. Settings left out are `tune`'s, or the defaults."""

    def __init__(
        self,
        model: Model,
        dictionary: AnyPath,
        lm: AnyPath | None = None,
        *,
        lm_scale: float | None = None,
        word_penalty: float | None = None,
    ) -> None:
        lexicon, self._scorer = read_dictionary(Path(dictionary)), model._scorer
        self._model = with_triphones(model._stored, lexicon)
        wanted: dict[str, Any] = {"lm_scale": lm_scale, "word_penalty": word_penalty}
        settings = SearchSettings(**{name: value for name, value in wanted.items() if value is not None})
        tuning = default_place([self._model.folder]) if self._model.folder else None
        saved = Saved(
            tuning if tuning and tuning.is_file() else None, [n for n in wanted if wanted[n] is None]
        )
        search = Search(None if lm is None else Path(lm), None, settings, saved, [*saved.unset, "beam"])
        self._decoder = search.recogniser(self._model, lexicon).decoder

    def recognise(self, audio: AnyAudio, *, rate: float | None = None) -> Recognition:
        """`audio` is a path, or samples at `rate` Hz."""
        name, features, _ = analysed(self._model.features, audio, rate)
        with _as_input_error(name):
            labels = self._decoder.decode(self._scorer, features).labels(features.period)
        lag = self._model.features.lag(features.period)
        return Recognition(_intervals(label.later(lag) for label in labels))


def _lexicon_of(model: Model, dictionary: AnyPath | None) -> Lexicon:
    pack = model._stored.pack
    paths = (
        own_dictionaries(pack) if dictionary is None and pack else [Path(dictionary)] if dictionary else []
    )
    if not paths:
        raise InputError("the model has no dictionary of its own. Give one.")
    return read_dictionary(paths)


def _intervals(labels: Iterable[Label], sure: bool = False) -> tuple[Interval, ...]:
    return tuple(
        Interval(
            (label.start or 0) / TICKS_PER_SECOND,
            (label.end or 0) / TICKS_PER_SECOND,
            label.name,
            label.score if sure else None,
        )
        for label in labels
    )


@contextmanager
def _as_input_error(name: str) -> Iterator[None]:
    try:
        yield
    except UnusableUtterance as reason:
        raise InputError(f"{reason}.", name) from None
