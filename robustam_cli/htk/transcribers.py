"""Alignment and recognition with HVite's account of each result: labels at any level, and the scores apart."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.corpus.utterance import Features, Label, Utterance
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.htk.grammar_scores import GrammarScores
from robustam_cli.language.grammar import Network
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.search.acceptor import network_acceptor
from robustam_cli.search.aligner import Aligner, Alignment, Beam
from robustam_cli.search.decoder import Decoder, SearchSettings
from robustam_cli.search.graphs import Graphs, spoken_graph
from robustam_cli.search.labelling import aligned_words, alignment_labels
from robustam_cli.search.pronouncer import Pronouncer


class Transcription(NamedTuple):
    words: Sequence[str]  # also those that have no output symbol
    labels: list[Label]
    acoustic: float
    language: float  # scaled, with a penalty for each word and, as in HVite, one for the end

    @property
    def log_likelihood(self) -> float:
        return self.acoustic + self.language


class Aligning:
    def __init__(self, model: HmmSet, graphs: Graphs, beam: Beam, word_penalty: float, level: str) -> None:
        self._model, self._aligner = model, Aligner(model, graphs, beam)
        self._penalty, self._level = word_penalty, level

    def __call__(self, scorer: Scorer, utterance: Utterance, features: Features) -> Transcription:
        alignment = self._aligner.align(scorer, utterance, features)
        words = aligned_words(alignment)
        scores = [self._penalty] * len(words)
        labels = alignment_labels(_physical(alignment, self._model), features.period, self._level, scores)
        return Transcription(words, labels, alignment.log_likelihood, sum(scores) + self._penalty)


class Recognising:
    """Below the level of words, it aligns the pronunciations that it has recognised."""

    def __init__(
        self,
        model: HmmSet,
        lexicon: Lexicon,
        network: Network,
        settings: SearchSettings,
        level: str,
        partial: bool,
    ) -> None:
        self._model, self._settings, self._level, self._partial = model, settings, level, partial
        self._decoder = Decoder(model, lexicon, network, settings)
        self._grammar = GrammarScores(network_acceptor(network, Pronouncer(model, lexicon)))

    def __call__(self, scorer: Scorer, utterance: Utterance, features: Features) -> Transcription:
        hypothesis = self._decoder.decode(scorer, features)
        if not (hypothesis.complete or (self._partial and hypothesis.words)):
            raise UnusableUtterance("No tokens survived to final node of network; widen -t, or set FORCEOUT")
        variants = hypothesis.variants
        words = [variant.word for variant in variants]
        scale, penalty = self._settings.lm_scale, self._settings.word_penalty or 0.0
        scores = [scale * log_prob + penalty for log_prob in self._grammar(words)]
        if self._level == "word":
            labels = hypothesis.labels(features.period)
        else:
            said = replace(features, frames=features.frames[: hypothesis.words[-1].end])
            aligner = Aligner(self._model, lambda _: spoken_graph(self._model, variants), Beam(0))
            alignment = _physical(aligner.align(scorer, utterance, said), self._model)
            labels = alignment_labels(alignment, features.period, self._level, scores)
        return Transcription(words, labels, hypothesis.log_likelihood - sum(scores), sum(scores) + penalty)


def _physical(alignment: Alignment, model: HmmSet) -> Alignment:
    """HVite's labels name physical HMMs."""
    names = [model.hmm_names[hmm] for hmm in alignment.graph.links[:, 2].tolist()]
    return alignment._replace(graph=alignment.graph._replace(names=names))
