"""The graph of HMMs that a transcript allows."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache, lru_cache
from typing import ClassVar, NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError, UnusableUtterance, nearest
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Label, Utterance
from robustam_cli.hmm.context import Contexts, has_context
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.language.words import SENTENCE_END, SENTENCE_START
from robustam_cli.search.cross_word import CrossWords, Place
from robustam_cli.search.pronouncer import Pronouncer, Variant

REMEMBERED_SENTENCES = 4096


class Graph(NamedTuple):
    links: Array  # [links, 3] source junction, target junction, HMM; sorted by source
    log_probs: Array  # [links]
    names: list[str]  # for each link, its model's logical name
    openers: list[Variant | None]  # for each link, the word that it begins


Graphs = Callable[[Utterance], Graph]


class ModelGraphs:
    """For labels that name models. Bare phones are given their contexts if the model has any."""

    def __init__(self, model: HmmSet, corpus: Corpus, adds_contexts: bool) -> None:
        self._model, self._transcripts = model, corpus.transcripts
        names = (name for utterance in corpus.utterances for name in corpus.transcripts[utterance].names)
        bare = adds_contexts and not any(map(has_context, names))
        self._cure = "\nIf the labels are words, pass --dict." if adds_contexts else " Add it."
        self._expand = Contexts.of(model).expand if bare else list

    def __call__(self, utterance: Utterance) -> Graph:
        transcript = self._transcripts[utterance]
        names = self._expand(transcript.names)
        if not names:
            raise UnusableUtterance("its transcript is empty")
        links = _chain(len(names)).copy()
        try:
            links[:, 2] = [self._model.logical[name] for name in names]
        except KeyError as error:
            name = error.args[0]
            raise InputError(
                f'"{name}" (utterance {utterance.name}) is not in the HMM list.{nearest(name, self._model.logical)}'
                + self._cure,
                *transcript.place(names.index(name)),
            ) from None
        return Graph(links, np.zeros(len(names), np.float32), names, [None] * len(names))


@lru_cache(256)
def _chain(length: int) -> Array:
    return np.arange(length, dtype=np.int32)[:, None] + np.array([0, 1, 0], np.int32)


class WordGraphs:
    """For labels that are words: silence, each word in any of its variants, and silence."""

    _last: ClassVar[tuple[object, "WordGraphs"] | None] = None

    def __init__(self, model: HmmSet, lexicon: Lexicon, contexts: Contexts | None = None) -> None:
        self._pronouncer = Pronouncer(model, lexicon, contexts)
        self._cross_words = CrossWords(self._pronouncer)
        self._head, self._fragment = cache(self._sounding), cache(self._word)
        self._placed = lru_cache(REMEMBERED_SENTENCES)(self._word_in_place)
        self.of_sentence = lru_cache(REMEMBERED_SENTENCES)(self._sentence)

    @classmethod
    def of(cls, model: HmmSet, lexicon: Lexicon) -> "WordGraphs":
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

    def _sentence(self, labels: tuple[Label, ...]) -> Graph:
        heads = self._heads([label.name for label in labels])
        if self._pronouncer.cross_word:
            return _in_series([self._placed(place) for place in self._cross_words.places(heads)])
        return _in_series([self._fragment(head) for head in heads])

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

    def _word(self, head: str) -> Graph:
        return _side_by_side(self._pronouncer.model, self._pronouncer.variants(head))

    def _word_in_place(self, place: Place) -> Graph:
        sources, targets, names, openers = zip(*self._cross_words.links(place), strict=True)
        hmms = [self._pronouncer.hmm(name, place.word) for name in names]
        log_probs = np.array([opener.log_prob if opener else 0 for opener in openers], np.float32)
        return Graph(np.array([sources, targets, hmms], np.int32).T, log_probs, [*names], [*openers])


def spoken_graph(model: HmmSet, variants: Sequence[Variant]) -> Graph:
    """Exactly these pronunciations, one after another."""
    names = [name for variant in variants for name in variant.models]
    if not names:
        raise UnusableUtterance("nothing was recognised")
    openers = [
        variant if index == 0 else None for variant in variants for index in range(len(variant.models))
    ]
    links = _chain(len(names)).copy()
    links[:, 2] = [model.logical[name] for name in names]
    return Graph(links, np.array([way.log_prob if way else 0 for way in openers], np.float32), names, openers)


def _in_series(parts: list[Graph]) -> Graph:
    """The junctions of a part that no link leaves come last, and become the first of the next part."""
    if not parts:
        raise UnusableUtterance("its transcript is empty")
    links = np.ascontiguousarray(np.concatenate([part.links for part in parts]))
    widths = np.array([part.links[-1, 0] + 1 for part in parts], np.int32)
    links[:, :2] += np.repeat(widths.cumsum() - widths, [len(part.links) for part in parts])[:, None]
    log_probs = np.concatenate([part.log_probs for part in parts])
    names = [name for part in parts for name in part.names]
    return Graph(links, log_probs, names, [opener for part in parts for opener in part.openers])


def _side_by_side(model: HmmSet, variants: tuple[Variant, ...]) -> Graph:
    """A chain for each variant, from junction 0 to a common last junction."""
    last = 1 + sum(len(variant.models) - 1 for variant in variants)
    entering, within, free = [], [], 1
    for variant in variants:
        junctions = [0, *range(free, free + len(variant.models) - 1), last]
        first, *rest = zip(junctions, junctions[1:], variant.models, strict=False)
        entering.append(first)
        within += rest
        free += len(rest)
    log_probs = [variant.log_prob for variant in variants] + [0.0] * len(within)
    openers: list[Variant | None] = [*variants, *[None] * len(within)]
    links = [(source, target, model.logical[name]) for source, target, name in entering + within]
    names = [name for _, _, name in entering + within]
    return Graph(np.array(links, np.int32), np.array(log_probs, np.float32), names, openers)
