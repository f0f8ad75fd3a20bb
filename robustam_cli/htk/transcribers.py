"""Alignment and recognition with HVite's account of each result: labels at any level, and the scores apart."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.corpus.utterance import Features, Label, Utterance
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.htk.grammar_scores import GrammarScores
from robustam_cli.htk.skippable_words import LEAST_SCALE, SkippableWords
from robustam_cli.language.grammar import LanguageModel, Network
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.search.acceptor import network_acceptor
from robustam_cli.search.aligner import Aligner, Alignment, Beam
from robustam_cli.search.decoder import Decoder, Hypothesis, SearchSettings
from robustam_cli.search.graphs import Graph, Graphs, SentenceGraphs, WordGraphs, spoken_graph
from robustam_cli.search.labeller import Labeller
from robustam_cli.search.labelling import aligned_words, alignment_labels
from robustam_cli.search.lattices.lattice import Lattice, Scales
from robustam_cli.search.lattices.nbest import nbest
from robustam_cli.search.lattices.phone_times import with_phone_times
from robustam_cli.search.lattices.pruning import thinned
from robustam_cli.search.pronouncer import Pronouncer

log = logging.getLogger(__name__)

# A lattice has the first. An N-best list takes the next while it is short, as it is in a small grammar.
LATTICE_BEAMS = (250.0, 2500.0, 1e6)
CANDIDATES, SPARE = 3, 20  # the sentences that are aligned for each place in such a list, and besides


class Transcription(NamedTuple):
    words: Sequence[str]  # also those that have no output symbol
    sentences: list[list[Label]]  # best first
    frames: int
    acoustic: float
    language: float  # scaled, with a penalty for each word and, as in HVite, one for the end
    lattice: Lattice | None = None
    lines: str | None = None  # the one sentence, if it is written already

    @property
    def log_likelihood(self) -> float:
        return self.acoustic + self.language


Transcriber = Callable[[Scorer, Utterance, Features], Transcription]


class Wanted(NamedTuple):
    level: str = "word"  # of the labels
    partial: bool = False  # whether a path that does not reach the end of the grammar will do
    sentences: int = 1
    tokens: int = 0  # the most arcs into a node of the lattice; 0 for no lattice
    detail: str | None = None  # of the lattice's phones, as `with_phone_times` takes it
    lattice_beam: float = LATTICE_BEAMS[0]


class Aligning:
    def __init__(self, model: HmmSet, graphs: Graphs, beam: Beam, word_penalty: float, level: str) -> None:
        self._model, self._aligner = model, Aligner(model, graphs, beam)
        self._penalty, self._level = word_penalty, level

    def __call__(self, scorer: Scorer, utterance: Utterance, features: Features) -> Transcription:
        alignment = self._aligner.align(scorer, utterance, features)
        words = aligned_words(alignment)
        scores = [self._penalty] * len(words)
        labels = alignment_labels(_physical(alignment, self._model), features.period, self._level, scores)
        language = sum(scores) + self._penalty
        return Transcription(words, [labels], len(features.frames), alignment.log_likelihood, language)


class AligningInCore:
    """The same where the core can write the lines: of words or phones, with no penalty and a `style` that omits."""

    def __init__(self, model: HmmSet, graphs: SentenceGraphs, beam: Beam, level: str, style: str) -> None:
        self._aligner = Aligner(model, graphs, beam)
        self._labeller = Labeller(
            graphs.words, level, style, lambda name: model.hmm_names[model.logical[name]]
        )

    def __call__(self, scorer: Scorer, utterance: Utterance, features: Features) -> Transcription:
        path = self._aligner.path(scorer, utterance, features)
        [lines] = self._labeller.lines([(path, features.period, 0)])
        return Transcription(
            self._labeller.words(path), [], path.frame_count, path.log_likelihood, 0.0, lines=lines
        )


class Recognising:
    """Below the level of words, it aligns the pronunciations that it has recognised."""

    def __init__(
        self,
        model: HmmSet,
        lexicon: Lexicon,
        grammar: Network | LanguageModel,
        settings: SearchSettings,
        wanted: Wanted,
    ) -> None:
        self._model, self._wanted, self._pronouncer = model, wanted, Pronouncer(model, lexicon)
        self._grammar: GrammarScores | None = None
        self._skippable: SkippableWords | None = None
        if isinstance(grammar, Network):
            self._grammar = GrammarScores(network_acceptor(grammar, self._pronouncer))
            skippable = SkippableWords(
                grammar, self._pronouncer, Scales(settings.lm_scale, settings.word_penalty or 0)
            )
            if skippable.any:
                self._skippable, grammar = skippable, skippable.network
                settings = replace(settings, lm_scale=max(settings.lm_scale, LEAST_SCALE))
            _warn_of_other_spellings(grammar, lexicon)
        self._settings, self._decoder = settings, Decoder(model, lexicon, grammar, settings)

    def __call__(self, scorer: Scorer, utterance: Utterance, features: Features) -> Transcription:
        best, *others = self._search(scorer, features)
        first = (self._realigned if self._skippable else self._as_found)(best, scorer, utterance, features)
        ranked = sorted(
            (self._realigned(found, scorer, utterance, features) for found in others),
            key=lambda other: -other.log_likelihood,
        )
        sentences = [found.sentences[0] for found in (first, *ranked)][: self._wanted.sentences]
        return first._replace(sentences=sentences, lattice=self._lattice(best, scorer, features))

    def _search(self, scorer: Scorer, features: Features) -> list[Hypothesis]:
        wanted, widest = self._wanted, self._settings.beam or LATTICE_BEAMS[-1]
        beams = LATTICE_BEAMS if wanted.sentences > 1 else (wanted.lattice_beam if wanted.tokens else 0,)
        for beam in beams:
            best = self._decoder.decode(scorer, features, min(beam, widest))
            if not (best.complete or (wanted.partial and best.words)):
                raise UnusableUtterance(
                    "No tokens survived to final node of network; widen -t, or set FORCEOUT"
                )
            found = nbest(
                best, 1 + CANDIDATES * (wanted.sentences - 1) + SPARE * (wanted.sentences > 1), "word"
            )
            if len(found) >= wanted.sentences or beam >= widest:
                break
        return found

    def _as_found(
        self, found: Hypothesis, scorer: Scorer, utterance: Utterance, features: Features
    ) -> Transcription:
        """As in HVite, what the grammar gives after the last word is in no label."""
        words = [variant.word for variant in found.variants]
        scores, end = self._language(words)
        if self._wanted.level == "word":
            last = [word._replace(score=word.score - end) for word in found.words[-1:]]
            labels = found._replace(words=found.words[:-1] + last).labels(features.period)
        else:
            graph = spoken_graph(self._model, found.variants)
            labels = self._aligned(graph, found, scores, scorer, utterance, features)[0]
        return self._account(words, labels, features, found.log_likelihood - sum(scores) - end)

    def _realigned(
        self, found: Hypothesis, scorer: Scorer, utterance: Utterance, features: Features
    ) -> Transcription:
        """A lattice has a word's best start for only the best word before it, so its other scores are too low."""
        words: Sequence[str] = [variant.word for variant in found.variants]
        words = self._skippable.restored(words) if self._skippable else words
        graph = self._graphs.of_sentence(tuple(map(Label, words)))
        labels, acoustic = self._aligned(graph, found, self._language(words)[0], scorer, utterance, features)
        return self._account(words, labels, features, acoustic)

    def _aligned(
        self,
        graph: Graph,
        found: Hypothesis,
        scores: list[float],
        scorer: Scorer,
        utterance: Utterance,
        features: Features,
    ) -> tuple[list[Label], float]:
        said = replace(features, frames=features.frames[: found.words[-1].end])
        alignment = _physical(
            Aligner(self._model, lambda _: graph, Beam(0)).align(scorer, utterance, said), self._model
        )
        return alignment_labels(
            alignment, features.period, self._wanted.level, scores
        ), alignment.log_likelihood

    def _account(
        self, words: Sequence[str], labels: list[Label], features: Features, acoustic: float
    ) -> Transcription:
        scores, end = self._language(words)
        language = sum(scores) + end + (self._settings.word_penalty or 0.0)
        return Transcription(words, [labels], len(features.frames), acoustic, language)

    def _language(self, words: Sequence[str]) -> tuple[list[float], float]:
        """Each word's part of the score, and the end's. They are not kept apart under an n-gram model."""
        if not self._grammar:
            return [0.0] * len(words), 0.0
        scale, penalty = self._settings.lm_scale, self._settings.word_penalty or 0.0
        *log_probs, end = self._grammar(words)
        return [scale * log_prob + penalty for log_prob in log_probs], scale * end

    @cached_property
    def _graphs(self) -> WordGraphs:
        return WordGraphs(self._model, self._pronouncer.lexicon)

    def _lattice(self, best: Hypothesis, scorer: Scorer, features: Features) -> Lattice | None:
        if not (best.lattice and self._wanted.tokens):
            return None
        lattice, detail = (
            thinned(best.lattice, best.lattice.scores(), self._wanted.tokens),
            self._wanted.detail,
        )
        return (
            lattice
            if detail is None
            else with_phone_times(lattice, self._pronouncer, scorer, features, detail)
        )


def recognising_each(
    model: HmmSet,
    lexicon: Lexicon,
    network_of: Callable[[Utterance], Network],
    settings: SearchSettings,
    wanted: Wanted,
) -> Transcriber:
    """With a network for each file, which needs only its own words of the dictionary."""

    def recognise(scorer: Scorer, utterance: Utterance, features: Features) -> Transcription:
        network = network_of(utterance)
        heads = (
            lexicon.spelling(word) for word in dict.fromkeys(link.word for link in network.links) if word
        )
        own = replace(lexicon, words={head: lexicon.words[head] for head in heads if head})
        return Recognising(model, own if own.words else lexicon, network, settings, wanted)(
            scorer, utterance, features
        )

    return recognise


def _warn_of_other_spellings(network: Network, lexicon: Lexicon) -> None:
    """The words of a network are often phones, whose case matters."""
    for word in sorted({link.word for link in network.links if link.word and link.word not in lexicon.words}):
        if spelling := lexicon.spelling(word):
            log.warning('%s lacks "%s", so "%s" stands for it. HTK would stop.', lexicon.path, word, spelling)


def _physical(alignment: Alignment, model: HmmSet) -> Alignment:
    """HVite's labels name physical HMMs."""
    names = [model.hmm_names[hmm] for hmm in alignment.graph.links[:, 2].tolist()]
    return alignment._replace(graph=alignment.graph._replace(names=names))
