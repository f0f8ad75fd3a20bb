"""A search that follows a transcript as far as it is true."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from robustam_cli.alignment.background import Background, Classes
from robustam_cli.alignment.boundaries import REACH
from robustam_cli.alignment.gaps import GARBAGE, Gaps, shortest_pause, with_skips
from robustam_cli.alignment.outline import Outline, Piece
from robustam_cli.alignment.path import Path, path_of
from robustam_cli.base.arrays import Array, best_runs, percentiles, widened
from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Features, Label
from robustam_cli.features.loudness import loudness, static_columns, steady_pauses, windows
from robustam_cli.features.zeros import EDGE, with_statics
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.kernels import core
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.model.model import Model
from robustam_cli.search.aligner import DEFAULT_BEAM, Aligner, Beam, is_long
from robustam_cli.search.graphs import Graph, WordGraphs

WINDOW = 12.0  # seconds that are levelled, or recognised, at a time
BETWEEN_ANCHORS = 6.0  # seconds, at least
QUICK = 0.6  # of the beam, for the first try; garbage keeps a path alive where the words fit badly
MOST_CELLS = 2e8  # frames times HMMs, in a search that prunes nothing
MARGIN = 2.0  # nats a frame. A path gets a second look if it falls behind the background by more,
SUSPICIOUS = 120.0  # and by so much in all.
SPEECH_MARGIN = 2.0  # nats by which a frame of speech beats the pause
FAINT = 20.0  # dB below the words
SHORTEST_UNTRANSCRIBED = 0.5  # seconds


class Found(NamedTuple):
    path: Path
    features: Features  # as they were searched
    chain: core.Chain
    scores: Array  # [frames] on the path
    rivals: Array  # [frames, 3] from `Background.scores`
    levels: Array | None  # [frames] from `loudness`
    log_likelihood: float


class _Heard(NamedTuple):
    """What a `Found` has that no graph changes."""

    features: Features
    rivals: Array
    levels: Array | None


class TolerantSearch:
    """With no lexicon, it can only follow graphs that it is given. Threads may share one."""

    def __init__(self, model: Model, lexicon: Lexicon | None, beam: Beam = DEFAULT_BEAM) -> None:
        self._model, self._lexicon, self._beam = model, lexicon, beam
        self._graphs = WordGraphs.of(model.hmms, lexicon) if lexicon else None
        self._classes, self._for_period = Classes.of(model.hmms), cache(self._searches)
        self._backgrounds, self._lock = WeakKeyDictionary[Scorer, Background](), threading.Lock()

    def sounding(self, labels: Sequence[Label]) -> list[Label]:
        """The words that the other methods take and count."""
        assert self._graphs
        return self._graphs.sounding(labels)

    def background(self, scorer: Scorer) -> Background:
        with self._lock:
            if scorer not in self._backgrounds:
                self._backgrounds[scorer] = Background(replace(scorer), self._classes)
            return self._backgrounds[scorer]

    def follow(self, scorer: Scorer, features: Features, graph: Graph) -> Found:
        """Exactly this graph, with the model's own pauses."""
        aligner = Aligner(self._model.hmms, lambda _: graph, self._beam)
        heard = _Heard(features, self.background(scorer).scores(features.frames), None)
        return self._found(aligner, scorer, heard, graph, shortest=0)

    def find(self, scorer: Scorer, features: Features, words: Sequence[Label], cut: bool = False) -> Found:
        """A quick search, and if its path fits badly anywhere, a thorough one.

        Features that were `cut` from a recording have not had their own mean removed.
        """
        assert self._graphs
        gaps, quick, thorough = self._for_period(features.period)
        graph = gaps.in_place_of_pauses(self._graphs.of_sentence(words))
        shortest = shortest_pause(features.period)
        heard = self._heard(scorer, self.levelled(scorer, features) if cut else features)
        found, failure = None, None
        try:
            found = self._found(quick, scorer, heard, graph, shortest)
            if not self._is_suspicious(found):
                return found
        except UnusableUtterance as reason:
            if not cut:
                raise
            failure = reason
        if words and 0 < len(features.frames) * len(graph.links) <= MOST_CELLS:
            if not cut:
                heard = self._heard(scorer, self._levelled(scorer, features, heard.levels)[0])
            found = self._found(thorough, scorer, heard, with_skips(graph), shortest)
        if found is None:
            assert failure
            raise failure
        return found

    def outline(self, scorer: Scorer, features: Features, words: Sequence[Label]) -> Outline:
        """Of an utterance of any length."""
        if not is_long(features):
            return self.outline_of(self.find(scorer, features, words))
        cuts = [(0, 0), *self.anchors(scorer, features, words), (len(words), len(features.frames))]
        return Outline.joined(
            self.outline_of(
                self.find(scorer, between(features, start, end), words[first:last], cut=True)
            ).moved(start, first)
            for (first, start), (last, end) in pairwise(cuts)
        )

    def outline_of(self, found: Found) -> Outline:
        path, bounds = found.path, found.path.bounds.tolist()
        words = [Piece(bounds[a], bounds[b], word, word + 1) for word, (a, b) in path.word_phones().items()]
        return Outline(words, path.unspoken, self.untranscribed(found))

    def untranscribed(self, found: Found) -> list[tuple[int, int]]:
        """The speech in the path's garbage."""
        path, second = found.path, TICKS_PER_SECOND / found.features.period
        garbage = np.flatnonzero(path.states == self._model.hmms.states + GARBAGE)
        if not len(garbage):
            return []
        is_speech = found.rivals[:, 2] > found.rivals[:, 0] + SPEECH_MARGIN
        in_words = (path.states < self._model.hmms.states).repeat(path.lengths)
        if (levels := found.levels) is not None and in_words.any():
            is_speech &= levels > percentiles(levels[in_words], 75)[0] - FAINT
        spans = []
        for start, end in zip(path.starts[garbage].tolist(), path.starts[garbage + 1].tolist(), strict=True):
            if len(own := np.flatnonzero(is_speech[start:end])) >= SHORTEST_UNTRANSCRIBED * second:
                spans.append((start + int(own[0]), start + int(own[-1]) + 1))
        return spans

    def _searches(self, period: float) -> tuple[Gaps, Aligner, Aligner]:
        gaps, quick = Gaps(self._model.hmms, period), self._beam._replace(width=QUICK * self._beam.width)
        return gaps, Aligner(gaps.hmms, None, quick), Aligner(gaps.hmms, None, Beam(0))

    def _heard(self, scorer: Scorer, features: Features) -> _Heard:
        levels = loudness(features, self._model.config)
        return _Heard(features, self.background(scorer).scores(features.frames, levels), levels)

    def _found(self, aligner: Aligner, scorer: Scorer, heard: _Heard, graph: Graph, shortest: int) -> Found:
        features, rivals, levels = heard
        observed = scorer.observe(features.frames)
        best = aligner.path_with(scorer.mixtures, graph, observed, rivals)
        path = path_of(best.visits(), graph, self._for_period(features.period)[0], shortest)
        reach = round(REACH * TICKS_PER_SECOND / features.period)
        chain = core.Chain(scorer.mixtures, observed, rivals, path.states, path.starts, path.firsts, reach)
        return Found(path, features, chain, chain.path_scores(), rivals, levels, best.log_likelihood)

    def _is_suspicious(self, found: Found) -> bool:
        return bool(best_runs(found.rivals[:, 2] - found.scores - MARGIN).max() > SUSPICIOUS)

    def levelled(self, scorer: Scorer, features: Features) -> Features:
        """With the speech at the model's level, window by window, and with pauses of the kind that it knows."""
        return self._levelled(scorer, features, loudness(features, self._model.config))[0]

    def _levelled(
        self, scorer: Scorer, features: Features, levels: Array | None
    ) -> tuple[Features, list[tuple[int, int]]]:
        """And the windows."""
        background, frames = self.background(scorer), np.empty_like(features.frames)
        size = round(WINDOW * TICKS_PER_SECOND / features.period)
        spans = windows(np.zeros(len(frames)) if levels is None else levels, size)
        steady = np.zeros(len(frames), bool) if levels is None else steady_pauses(levels, features.period)
        for start, end in spans:
            frames[start:end] = background.levelled(features.frames[start:end], steady[start:end])
        strange = np.zeros(len(frames), bool)
        if len(self._classes.pauses) and steady.any():
            strange[steady] = background.are_strange(frames[steady])
        if not strange.any():
            return replace(features, frames=frames), spans
        frames[widened(strange, EDGE)] = background.pause
        statics = frames[:, : static_columns(features.kind, frames.shape[1])]
        return with_statics(features, statics, self._model.config), spans

    def anchors(self, scorer: Scorer, features: Features, words: Sequence[Label]) -> list[tuple[int, int]]:
        """Words at which to cut a long recording: the position and the first frame of each."""
        from robustam_cli.alignment.anchors import AnchorFinder

        assert self._lexicon
        finder = AnchorFinder(self._model.hmms, self._lexicon, words)
        levelled, spans = self._levelled(scorer, features, loudness(features, self._model.config))
        for start, end in spans:
            finder.recognise(scorer, between(levelled, start, end), start)
        cuts, second = [(0, 0)], TICKS_PER_SECOND / features.period
        for anchor, following in pairwise([*finder.anchors(), (len(words), len(features.frames))]):
            if following[1] - cuts[-1][1] > BETWEEN_ANCHORS * second and anchor[1] - cuts[-1][1] > second:
                cuts.append(anchor)
        return cuts[1:]


def between(features: Features, start: int, end: int) -> Features:
    return replace(features, frames=features.frames[start:end])
