"""When each word, phone and state of a transcript was said, as people would mark it."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from robustam_cli.alignment.background import Background
from robustam_cli.alignment.boundaries import Refiner
from robustam_cli.alignment.confidence import confidences
from robustam_cli.alignment.gaps import SHORTEST_PAUSE
from robustam_cli.alignment.outline import Outline
from robustam_cli.alignment.path import Path
from robustam_cli.alignment.search import Found, TolerantSearch, between
from robustam_cli.base.arrays import Array
from robustam_cli.corpus.mismatch import UNSPOKEN, Mismatch
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Features, Label
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.model.model import Model
from robustam_cli.search.aligner import DEFAULT_BEAM, Beam, is_long
from robustam_cli.search.graphs import Graph

MOST_MOVED = 0.4  # the share of a phone that a habit may take from each end


class Timing(NamedTuple):
    """Times are in ticks. A label's score is its confidence, from 0 to 1."""

    tiers: dict[str, list[Label]]  # by level, without pauses
    mismatches: list[Mismatch]
    confidence: float
    log_likelihood: float
    period: float  # of the frames


class _Part(NamedTuple):
    """What one search gave."""

    words: list[Label]
    phones: list[Label]
    states: list[Label]
    confidence: float


class Timer:
    """Threads may share one."""

    def __init__(
        self, model: Model, lexicon: Lexicon | None, beam: Beam = DEFAULT_BEAM, states: bool = False
    ) -> None:
        self._model, self._states, self._lag = model, states, cache(model.features.lag)
        self._search, self._refiner = TolerantSearch(model, lexicon, beam), Refiner(model.hmms, model.config)

    def of_words(self, scorer: Scorer, features: Features, labels: Sequence[Label]) -> Timing:
        search, words = self._search, self._search.sounding(labels)
        if is_long(features):
            outline, parts, log_likelihood = self._in_pieces(scorer, features, words)
        else:
            found = search.find(scorer, features, words)
            outline, log_likelihood = search.outline_of(found), found.log_likelihood
            parts = [self._part(scorer, found, 0, features)]
        tiers = {
            "word": _without_short_pauses([label for part in parts for label in part.words]),
            "phone": _without_short_pauses([label for part in parts for label in part.phones]),
        }
        if self._states:
            tiers["state"] = _without_short_pauses([label for part in parts for label in part.states])
        mismatches = [_beside(each, tiers["phone"]) for each in outline.mismatches(words, features.period)]
        confidence = 0.0 if outline.unspoken else min((part.confidence for part in parts), default=0.0)
        return Timing(tiers, mismatches, confidence, log_likelihood, features.period)

    def of_graph(self, scorer: Scorer, features: Features, graph: Graph) -> Timing:
        """For labels that name models. They say where the pauses are."""
        found = self._search.follow(scorer, features, graph)
        part = self._part(scorer, found, 0, features)
        tiers = {"phone": part.phones} | ({"state": part.states} if self._states else {})
        return Timing(tiers, [], part.confidence, found.log_likelihood, features.period)

    def _in_pieces(
        self, scorer: Scorer, features: Features, words: Sequence[Label]
    ) -> tuple[Outline, list[_Part], float]:
        """Each sentence is aligned as if it stood alone. What lies between them scores as garbage."""
        search, length = self._search, len(features.frames)
        outline, parts = search.outline(scorer, features, words), []
        unspoken, untranscribed = set(outline.unspoken), outline.untranscribed
        scores = search.background(scorer).scores(features.frames)[:, 1]
        for start, end, first, last in outline.pieces(length, features.period, at_pauses=True):
            found = search.find(scorer, between(features, start, end), words[first:last], cut=True)
            parts.append(self._part(scorer, found, start, features))
            unspoken.update(first + word for word in found.path.unspoken)
            untranscribed += [(start + a, start + b) for a, b in search.untranscribed(found)]
            scores[start:end] = found.scores
        return (
            Outline(outline.words, sorted(unspoken), sorted(untranscribed)),
            parts,
            float(scores.sum(dtype=float)),
        )

    def _part(self, scorer: Scorer, found: Found, offset: int, whole: Features) -> _Part:
        """`found` starts at frame `offset` of the utterance `whole`."""
        path, background = found.path, self._search.background(scorer)
        times = self._times(found, offset, whole)
        if path.outputs:
            _close_short_pauses(times, path, background)
        runs = (
            path.word_phones()
            if path.outputs
            else {i: (i, i + 1) for i, name in enumerate(path.phones) if name}
        )
        sure = confidences(found, [*runs.values()], self._refiner.stays[path.states], background.scale)
        bounds, chances, word_chances = times[path.firsts].tolist(), sure.phones, sure.words
        phones = [
            Label(name, bounds[i], bounds[i + 1], chances[i]) for i, name in enumerate(path.phones) if name
        ]
        words = [
            Label(path.outputs[word], bounds[first], bounds[end], chance)
            for (word, (first, end)), chance in zip(runs.items(), word_chances, strict=True)
            if path.outputs.get(word)
        ]
        states = [
            Label(f"{name}[{path.positions[n] + 1}]", int(times[n]), int(times[n + 1]), chances[i])
            for i, name in enumerate(path.phones if self._states else ())
            for n in range(path.firsts[i], path.firsts[i + 1])
            if name
        ]
        return _Part(words, phones, states, min(word_chances, default=1.0))

    def _times(self, found: Found, offset: int, whole: Features) -> Array:
        """[states + 1] in ticks, to a tenth of a millisecond."""
        path, period = found.path, found.features.period
        lag, sounds = self._lag(period), found.features
        if whole.analysed:
            sounds = between(whole.analysed, offset, offset + len(sounds.frames))
        times = (self._refiner.starts(found.chain, path, sounds) + offset) * period + lag
        times[0] -= lag * (offset == 0)  # The first and last frames reach to the ends of their windows.
        times[-1] += lag * (offset + path.starts[-1] == len(whole.frames))
        if self._model.habits:
            bounds = times[path.firsts]
            room = MOST_MOVED * np.diff(bounds)
            shifts = np.clip(np.array(self._model.habits.of(path.phones)) * 10_000, -room[:-1], room[1:])
            times = np.interp(times, bounds, bounds + np.pad(shifts, 1))
        return np.rint(times / 1000).astype(np.int64) * 1000


def _close_short_pauses(times: Array, path: Path, background: Background) -> None:
    """What is left of a pause once its ends are refined may be a closure. It goes to the quieter side."""
    for gap in (path.firsts[phone] for phone in range(1, len(path.phones) - 1) if not path.phones[phone]):
        if times[gap + 1] - times[gap] < SHORTEST_PAUSE * TICKS_PER_SECOND:
            is_closure = background.is_quieter(path.states[gap + 1], path.states[gap - 1])
            times[gap : gap + 2] = times[gap + (not is_closure)]


def _beside(mismatch: Mismatch, phones: Sequence[Label]) -> Mismatch:
    """Clear of the phones, whose boundaries have moved since it was found."""
    starts, ends = np.array([[phone.start, phone.end] for phone in phones], int).reshape(-1, 2).T
    if mismatch.kind == UNSPOKEN:
        time = int(min([0, *ends], key=lambda end: abs(end - mismatch.start)))
        return mismatch._replace(start=time, end=time)
    middle = (mismatch.start + mismatch.end) // 2
    start, end = (
        ends[ends <= middle].max(initial=mismatch.start),
        starts[starts >= middle].min(initial=mismatch.end),
    )
    return mismatch._replace(start=int(start), end=int(end))


def _without_short_pauses(labels: list[Label]) -> list[Label]:
    """For those where two pieces meet."""
    shortest = SHORTEST_PAUSE * TICKS_PER_SECOND
    for index in range(1, len(labels)):
        if 0 < (labels[index].start or 0) - (end := labels[index - 1].end or 0) < shortest:
            labels[index] = labels[index]._replace(start=end)
    return labels
