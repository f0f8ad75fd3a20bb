"""Alignment and recognition with HVite's account of each result: labels at any level, and the scores apart."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Features, Label, Utterance
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.htk.grammar_scores import GrammarScores
from robustam_cli.language.grammar import Network
from robustam_cli.search.acceptor import network_acceptor
from robustam_cli.search.acoustics import Voices
from robustam_cli.search.decoder import Decoder, SearchSettings
from robustam_cli.search.forced import Alignment, Beam, ForcedSearch
from robustam_cli.search.graphs import spoken_graph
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


class Aligner:
    def __init__(
        self, model: HmmSet, voices: Voices, corpus: Corpus, beam: Beam, word_penalty: float, level: str
    ) -> None:
        self._search, self._penalty, self._level = ForcedSearch(model, corpus, beam), word_penalty, level
        self._model, self._voices = model, voices

    def __call__(self, utterance: Utterance, features: Features) -> Transcription:
        alignment = self._search.using(self._voices(utterance)).align(utterance, features)
        words = aligned_words(alignment)
        scores = [self._penalty] * len(words)
        labels = alignment_labels(_physical(alignment, self._model), features.period, self._level, scores)
        return Transcription(words, labels, alignment.log_likelihood, sum(scores) + self._penalty)


class Recogniser:
    """Below the level of words, it aligns the pronunciations that it has recognised."""

    def __init__(
        self,
        model: HmmSet,
        voices: Voices,
        corpus: Corpus,
        network: Network,
        settings: SearchSettings,
        level: str,
        partial: bool,
    ) -> None:
        lexicon = corpus.lexicon
        assert lexicon
        self._model, self._settings, self._level, self._partial = model, settings, level, partial
        self._decoder, self._voices = Decoder(model, lexicon, network, settings), voices
        self._grammar = GrammarScores(network_acceptor(network, Pronouncer(model, lexicon)))
        self._search = ForcedSearch(model, corpus, Beam(0))

    def __call__(self, utterance: Utterance, features: Features) -> Transcription:
        acoustics = self._voices(utterance)
        hypothesis = self._decoder.decode(acoustics, acoustics.heard(features))
        if not (hypothesis.complete or (self._partial and hypothesis.words)):
            raise UnusableUtterance("No tokens survived to final node of network; widen -t, or set FORCEOUT")
        variants = [word.variant for word in hypothesis.words]
        words = [variant.word for variant in variants]
        scale, penalty = self._settings.lm_scale, self._settings.word_penalty or 0.0
        scores = [scale * log_prob + penalty for log_prob in self._grammar(words)]
        if self._level == "word":
            labels = hypothesis.labels(features.period)
        else:
            heard = replace(features, frames=features.frames[: hypothesis.words[-1].end])
            search = self._search.using(acoustics, lambda _: spoken_graph(self._model, variants))
            alignment = _physical(search.align(utterance, heard), self._model)
            labels = alignment_labels(alignment, features.period, self._level, scores)
        return Transcription(words, labels, hypothesis.log_likelihood - sum(scores), sum(scores) + penalty)


def _physical(alignment: Alignment, model: HmmSet) -> Alignment:
    """HVite's labels name physical HMMs."""
    names = [model.hmm_names[hmm] for hmm in alignment.graph.links[:, 2].tolist()]
    return alignment._replace(graph=alignment.graph._replace(names=names))
