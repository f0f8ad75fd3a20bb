"""Recognition: a beam search over a lexical tree, with language-model look-ahead."""

import threading
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robustam_cli.errors import UnusableUtterance
from robustam_cli.kernels import core
from robustam_cli.model.grammar import LanguageModel, Network
from robustam_cli.model.hmmset import HmmSet
from robustam_cli.model.lexicon import Lexicon
from robustam_cli.model.utterance import Features, Label
from robustam_cli.search.acceptor import Acceptor, network_acceptor, word_loop
from robustam_cli.search.acoustics import Acoustics, pack_topology
from robustam_cli.search.labelling import in_ticks
from robustam_cli.search.ngram_acceptor import NgramAcceptor, ngram_acceptor
from robustam_cli.search.pronouncer import Pronouncer, Variant
from robustam_cli.search.variant_table import VariantTable


@dataclass(frozen=True)
class SearchSettings:
    """A beam or a cap of 0 prunes nothing."""

    beam: float = 250.0
    lm_scale: float = 15.0
    word_penalty: float | None = None  # by default 0, or in a word loop what equally likely words would cost
    max_active: int | None = None  # HMMs; by default MAX_ACTIVE, or no cap where there is no beam
    word_beam: float | None = None  # among the words that end at one frame; by default a share of the beam


MAX_ACTIVE = 1500
WORD_BEAM_SHARE = 0.6


class Word(NamedTuple):
    variant: Variant
    start: int  # frames
    end: int
    score: float  # with the language model's part and the penalty


class Hypothesis(NamedTuple):
    words: list[Word]  # with the sentence marks
    complete: (
        bool  # False if the beam held no path to the grammar's end, and this is the best that it did hold
    )
    log_likelihood: float

    def labels(self, period: float) -> list[Label]:
        said = (Label(w.variant.output, w.start, w.end, w.score) for w in self.words if w.variant.output)
        return in_ticks(said, period)


class Decoder:
    """With no grammar, any word of the dictionary may follow any other. One decoder serves many threads."""

    def __init__(
        self,
        model: HmmSet,
        lexicon: Lexicon,
        grammar: LanguageModel | Network | None,
        settings: SearchSettings,
    ) -> None:
        pronouncer = Pronouncer(model, lexicon)
        acceptor: Acceptor | NgramAcceptor
        if isinstance(grammar, LanguageModel):
            acceptor = ngram_acceptor(grammar, pronouncer)
        else:
            acceptor = network_acceptor(grammar or word_loop(list(lexicon.words)), pronouncer)
        self.coverage = getattr(acceptor, "coverage", None)
        self._variants = table = VariantTable(pronouncer, acceptor.words)
        hmms = np.array([model.logical[name] for name in table.names], np.int32)
        tree = core.LexicalTree(table.word_offsets, table.model_offsets, hmms[table.models], table.log_probs)
        penalty = settings.word_penalty
        if penalty is None:
            penalty = 0.0 if grammar else -settings.lm_scale * float(np.log(len(lexicon.words)))
        self._parts = pack_topology(model), tree, acceptor.pack(), settings.lm_scale, penalty
        self._pruning = (
            settings.beam,
            settings.beam * WORD_BEAM_SHARE if settings.word_beam is None else settings.word_beam,
            (MAX_ACTIVE if settings.beam else 0) if settings.max_active is None else settings.max_active,
        )
        self._threads = threading.local()

    def decode(self, acoustics: Acoustics, features: Features) -> Hypothesis:
        """`acoustics` may be of any model with this one's HMMs and states, such as an adapted one."""
        if not len(features.frames):
            raise UnusableUtterance("it has no frames")
        if not hasattr(self._threads, "search"):
            self._threads.search = core.Decoder(*self._parts)
        found = self._threads.search.decode(acoustics.mixtures, features.frames, *self._pruning)
        ends, totals = [0, *found.ends().tolist()], [0.0, *found.scores().tolist()]
        words = [
            Word(self._variants[variant], ends[i], ends[i + 1], totals[i + 1] - totals[i])
            for i, variant in enumerate(found.pronunciations().tolist())
        ]
        return Hypothesis(words, found.complete, totals[-1])
