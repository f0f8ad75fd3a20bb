"""The graph of HMMs that a transcript allows."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache, lru_cache, partial
from typing import TYPE_CHECKING, ClassVar, NamedTuple, TypeVar

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError, UnusableUtterance, nearest
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Label, Transcript, Utterance
from robustam_cli.hmm.context import Contexts, has_context
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.kernels import core
from robustam_cli.language.words import MARKS, SENTENCE_END, SENTENCE_START

if TYPE_CHECKING:
    from robustam_cli.language.lexicon import Lexicon
    from robustam_cli.search.cross_word import Place
    from robustam_cli.search.pronouncer import Variant

REMEMBERED_SENTENCES = 4096
REMEMBERED_PLACES = 50_000
EMPTY = "its transcript is empty"
OPENING, CLOSING = 0, 1  # stand for those where we add them
Key = TypeVar("Key")


class Graph(NamedTuple):
    links: Array  # [links, 3] source junction, target junction, HMM or -1 for none; sorted by source
    log_probs: Array  # [links]
    names: list[str]  # for each link, its model's logical name
    openers: list[Variant | None]  # for each link, the word that it begins


Graphs = Callable[[Utterance], Graph]


class CoreGraphs:
    """Graphs that the core builds. Only a caller that wants one in Python pays for that."""

    def packed(self, utterance: Utterance) -> core.Graph:
        raise NotImplementedError

    def unpacked(self, utterance: Utterance, graph: core.Graph) -> Graph:
        raise NotImplementedError

    def __call__(self, utterance: Utterance) -> Graph:
        return self.unpacked(utterance, self.packed(utterance))


class ModelGraphs(CoreGraphs):
    """For labels that name models. With `adds_contexts`, bare phones are given theirs if the model has any."""

    def __init__(self, model: HmmSet, corpus: Corpus, adds_contexts: bool) -> None:
        self._model, self._transcripts = model, corpus.transcripts
        names = (name for utterance in corpus.utterances for name in corpus.transcripts[utterance].names)
        bare = adds_contexts and any(map(has_context, model.logical)) and not any(map(has_context, names))
        self._cure = "\nIf the labels are words, pass --dict." if adds_contexts else " Add it."
        self._expand = Contexts.of(model).expand if bare else None
        self._remembered = core.Remembered()

    def packed(self, utterance: Utterance) -> core.Graph:
        transcript = self._transcripts[utterance]
        labels = tuple(self._names(transcript) if self._expand else transcript.labels)
        if not labels:
            raise UnusableUtterance(EMPTY)
        try:
            return core.Graph.chain(labels, self._model.logical, self._remembered)
        except KeyError as error:
            name = error.args[0]
            raise InputError(
                f'"{name}" (utterance {utterance.name}) is not in the HMM list.{nearest(name, self._model.logical)}'
                + self._cure,
                *transcript.place(self._names(transcript).index(name)),
            ) from None

    def unpacked(self, utterance: Utterance, graph: core.Graph) -> Graph:
        names = self._names(self._transcripts[utterance])
        return Graph(*graph.arrays()[:2], names, [None] * len(names))

    def _names(self, transcript: Transcript) -> list[str]:
        return self._expand(transcript.names) if self._expand else transcript.names


class SentenceGraphs(CoreGraphs):
    """The graphs of a corpus's words."""

    def __init__(self, words: WordGraphs, transcripts: Mapping[Utterance, Transcript]) -> None:
        self.words, self._transcripts = words, transcripts

    def packed(self, utterance: Utterance) -> core.Graph:
        return self.words.packed(self._transcripts[utterance].labels)

    def unpacked(self, utterance: Utterance, graph: core.Graph) -> Graph:
        return self.words.unpacked(graph)


class _Made(dict[Key, int]):
    """Numbers that are made when they are first asked for."""

    def __init__(self, make: Callable[[Key], int]) -> None:
        self._make = make

    def __missing__(self, key: Key) -> int:
        return self.setdefault(key, self._make(key))


class WordGraphs:
    """For labels that are words: silence, each word in any of its variants, and silence."""

    _last: ClassVar[tuple[object, WordGraphs] | None] = None

    def __init__(self, model: HmmSet, lexicon: Lexicon, contexts: Contexts | None = None) -> None:
        from robustam_cli.search.cross_word import CrossWords
        from robustam_cli.search.pronouncer import Pronouncer

        self._pronouncer = Pronouncer(model, lexicon, contexts)
        self._cross_words = CrossWords(self._pronouncer)
        self.names: list[str] = []  # The core's graphs refer to these two lists, which only grow.
        self.variants: list[Variant] = []
        self._head = cache(self._sounding)
        self._in_context = lru_cache(REMEMBERED_SENTENCES)(self._across_words)
        self._parts, self._lock = core.Parts(), threading.Lock()
        self._words, self._placed = _Made(self._word), self._no_places()
        self._name_numbers = _Made(partial(_appended, self.names))
        self._openers = _Made(partial(_appended, self.variants))

    @classmethod
    def of(cls, model: HmmSet, lexicon: Lexicon) -> WordGraphs:
        """Pass after pass changes only a model's parameters, so each takes over the graphs of the last."""
        skippable = [bool(matrix[0, -1]) for matrix in model.transitions]
        key, last = (lexicon, model.logical, model.hmm_transitions, model.cross_word, skippable), cls._last
        if last is None or last[0] != key:
            cls._last = last = key, cls(model, lexicon)
        return last[1]

    def names_in(self, sentences: Iterable[Sequence[str]]) -> list[str]:
        """The cross-word models on any path through any of these. A sentence that cannot be said needs none."""
        places = set()
        for words in sentences:
            with suppress(UnusableUtterance):
                places.update(self._cross_words.places(self._heads(words)))
        return sorted({name for place in places for name in self._cross_words.names(place)})

    def sounding(self, labels: Sequence[Label]) -> list[Label]:
        """The words that get a place in a graph, but for the sentence marks."""
        return [label for label in labels if label.name not in MARKS and self._head(label.name)]

    def of_sentence(self, labels: Sequence[Label]) -> Graph:
        return self.unpacked(self.packed(labels))

    def packed(self, labels: Sequence[Label]) -> core.Graph:
        if self._pronouncer.cross_word:
            graph = self._in_context(tuple(labels))
        elif self._pronouncer.lexicon.adds_silence:
            graph = self._parts.in_series((OPENING, *labels, CLOSING), self._words)
        else:
            graph = self._parts.in_series(tuple(labels), self._words)
        if not graph:
            raise UnusableUtterance(EMPTY)
        return graph

    def unpacked(self, graph: core.Graph) -> Graph:
        links, log_probs, names, openers = graph.arrays()
        variants = [self.variants[opener] if opener >= 0 else None for opener in openers]
        return Graph(links, log_probs, [self.names[name] for name in names], variants)

    def _across_words(self, labels: tuple[Label, ...]) -> core.Graph:
        places = self._cross_words.places(self._heads([label.name for label in labels]))
        if len(self._placed[1]) > REMEMBERED_PLACES:
            self._placed = self._no_places()
        parts, numbers = self._placed
        return parts.in_series(tuple((place,) for place in places), numbers)

    def _no_places(self) -> tuple[core.Parts, _Made[Place]]:
        parts = core.Parts()
        return parts, _Made(partial(self._word_in_place, parts))

    def _heads(self, words: Sequence[str]) -> list[str]:
        if self._pronouncer.lexicon.adds_silence:
            spoken = [word for word in words if word not in (SENTENCE_START, SENTENCE_END)]
            words = [SENTENCE_START, *spoken, SENTENCE_END]
        return [head for word in words if (head := self._head(word))]

    def _sounding(self, word: str) -> str | None:
        """The dictionary's spelling, or None for a word that makes no sound."""
        spelling = self._pronouncer.lexicon.spelling(word)
        if spelling is None and word not in (SENTENCE_START, SENTENCE_END):
            raise UnusableUtterance(f'"{word}" is not in {self._pronouncer.lexicon.path}')
        return (spelling or word) if self._pronouncer.variants(spelling or word) else None

    def _word(self, word: str | int) -> int:
        """The number of its part, or -1 if it has none. Silence goes at the edges only, whatever the labels say."""
        if isinstance(word, int):
            word = MARKS[word]
        elif word in MARKS and self._pronouncer.lexicon.adds_silence:
            return -1
        if not (head := self._sounding(word)):
            return -1
        hmm_of, number_of = self._pronouncer.model.logical.__getitem__, self._name_numbers.__getitem__
        with self._lock:
            return self._parts.add_side_by_side(
                [
                    (
                        [*map(hmm_of, way.models)],
                        [*map(number_of, way.models)],
                        way.log_prob,
                        self._openers[way],
                    )
                    for way in self._pronouncer.variants(head)
                ]
            )

    def _word_in_place(self, parts: core.Parts, place: Place) -> int:
        with self._lock:
            return parts.add(
                [
                    (
                        source,
                        target,
                        self._pronouncer.hmm(name, place.word),
                        way.log_prob if way else 0,
                        self._name_numbers[name],
                        self._openers[way] if way else -1,
                    )
                    for source, target, name, way in self._cross_words.links(place)
                ]
            )


def _appended(values: list[Key], value: Key) -> int:
    values.append(value)
    return len(values) - 1


def with_optional_edges(graph: Graph) -> Graph:
    """With a link that takes no frame beside the opening silence, and beside the closing one."""
    marks = [link for link, opener in enumerate(graph.openers) if opener and opener.word in MARKS]
    added = [(graph.links[link, 0], graph.links[link, 1], -1) for link in marks]
    return with_links(graph, added, [0.0] * len(added), [graph.openers[link] for link in marks])


def with_open_end(graph: Graph, at_start: bool, share: float) -> Graph:
    """A path may leave out the words at one end, up to this share of them."""
    last, words = (
        graph.links[-1, 1],
        [opener is not None and opener.word not in MARKS for opener in graph.openers],
    )
    entries = np.unique(graph.links[words, 0])
    count = round(share * len(entries))
    added = (
        [(0, entry, -1) for entry in entries[1 : count + 1]]
        if at_start
        else [(entry, last, -1) for entry in entries[len(entries) - count :]]
    )
    return with_links(graph, added, [0.0] * len(added), [None] * len(added))


def with_links(
    graph: Graph,
    links: Sequence[tuple[int, int, int]],
    log_probs: Sequence[float],
    openers: list[Variant | None],
) -> Graph:
    joined = np.array([*graph.links, *links], np.int32)
    order = np.argsort(joined[:, 0], kind="stable")
    names, openers = graph.names + [""] * len(links), graph.openers + openers
    costs = np.array([*graph.log_probs, *log_probs], np.float32)
    return Graph(joined[order], costs[order], [names[i] for i in order], [openers[i] for i in order])


def spoken_graph(model: HmmSet, variants: Sequence[Variant]) -> Graph:
    """Exactly these pronunciations, one after another."""
    names = [name for variant in variants for name in variant.models]
    if not names:
        raise UnusableUtterance(EMPTY)
    openers = [None if place else variant for variant in variants for place in range(len(variant.models))]
    log_probs = np.array([opener.log_prob if opener else 0 for opener in openers], np.float32)
    return Graph(core.Graph.chain(tuple(names), model.logical).arrays()[0], log_probs, names, openers)
