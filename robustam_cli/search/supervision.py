"""What was said in each utterance, as a graph for the aligner."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.search.graphs import (
    Graphs,
    ModelGraphs,
    SentenceGraphs,
    WordGraphs,
    spoken_graph,
    with_open_end,
)

if TYPE_CHECKING:
    from robustam_cli.language.lexicon import Lexicon
    from robustam_cli.search.pronouncer import Variant


@dataclass(frozen=True, eq=False)
class Supervision:
    def graphs(self, model: HmmSet, corpus: Corpus) -> Graphs:
        raise NotImplementedError

    def on(self, part: Corpus) -> Supervision:
        """Less what it knows of other utterances."""
        return self


@dataclass(frozen=True, eq=False)
class Words(Supervision):
    """The transcripts are words of this dictionary."""

    lexicon: Lexicon

    def graphs(self, model: HmmSet, corpus: Corpus) -> SentenceGraphs:
        return SentenceGraphs(WordGraphs.of(model, self.lexicon), corpus.transcripts)


@dataclass(frozen=True, eq=False)
class WordsAtEnds(Supervision):
    """Each utterance is the first or the last part of a recording, and its transcript may reach too far inwards."""

    lexicon: Lexicon
    last_parts: tuple[Utterance, ...]
    share: float  # of the words that may be too many

    def graphs(self, model: HmmSet, corpus: Corpus) -> Graphs:
        graphs = Words(self.lexicon).graphs(model, corpus)
        return lambda utterance: with_open_end(graphs(utterance), utterance in self.last_parts, self.share)


@dataclass(frozen=True, eq=False)
class ModelNames(Supervision):
    """The transcripts name HMMs."""

    adds_contexts: bool = True  # to labels that are all bare phones, if the model has contexts

    def graphs(self, model: HmmSet, corpus: Corpus) -> Graphs:
        return ModelGraphs(model, corpus, self.adds_contexts)


@dataclass(frozen=True, eq=False)
class Hypothesised(Supervision):
    """The pronunciations that a decoder found stand for the transcripts."""

    variants: Mapping[Utterance, Sequence[Variant]]

    def graphs(self, model: HmmSet, corpus: Corpus) -> Graphs:
        return lambda utterance: spoken_graph(model, self.variants.get(utterance, ()))

    def on(self, part: Corpus) -> Supervision:
        return Hypothesised(part.own(self.variants))
