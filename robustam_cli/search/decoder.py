"""Recognition: a beam search over a lexical tree, with language-model look-ahead."""

import math
import threading
from dataclasses import dataclass
from typing import NamedTuple

from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.corpus.utterance import Features, Label
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.kernels import core
from robustam_cli.language.grammar import LanguageModel, Network
from robustam_cli.language.lexicon import Lexicon
from robustam_cli.search.acceptor import Acceptor, network_acceptor, word_loop
from robustam_cli.search.labelling import in_ticks
from robustam_cli.search.lattices.lattice import Lattice, Scales
from robustam_cli.search.lexical_tree import lexical_tree
from robustam_cli.search.ngram_acceptor import NgramAcceptor, ngram_acceptor
from robustam_cli.search.pronouncer import Pronouncer, Variant
from robustam_cli.search.variant_table import VariantTable


@dataclass(frozen=True)
class SearchSettings:
    """A beam or a cap of 0 prunes nothing."""

    beam: float = 250.0
    lm_scale: float = 15.0
    word_penalty: float | None = None  # by default 0, or in a word loop what equally likely words would cost
    max_active: int | None = None  # HMMs; by default an adaptive cap, or none where there is no beam
    word_beam: float | None = None  # among the words that end at one frame; by default a share of the beam

    def pruning(self) -> tuple[float, float, int, bool]:
        """The beam, the word beam, the cap, and whether that falls as the beam widens."""
        return (
            self.beam,
            self.beam * WORD_BEAM_SHARE if self.word_beam is None else self.word_beam,
            (MAX_ACTIVE if self.beam else 0) if self.max_active is None else self.max_active,
            self.max_active is None,
        )


MAX_ACTIVE = 3000
WORD_BEAM_SHARE = 0.6


class Word(NamedTuple):
    variant: Variant
    start: int  # frames
    end: int
    score: float  # with the language model's part and the penalty


class Hypothesis(NamedTuple):
    words: list[Word]  # with the sentence marks
    complete: bool  # False if the beam held no path to the grammar's end, and this is the best that it held
    log_likelihood: float
    lattice: Lattice | None = None

    @property
    def variants(self) -> list[Variant]:
        return [word.variant for word in self.words]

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
        self._pronouncer = pronouncer = Pronouncer(model, lexicon)
        acceptor: Acceptor | NgramAcceptor
        if isinstance(grammar, LanguageModel):
            acceptor = ngram_acceptor(grammar, pronouncer)
        else:
            acceptor = network_acceptor(grammar or word_loop(list(lexicon.words)), pronouncer)
        self.coverage = acceptor.coverage if isinstance(acceptor, NgramAcceptor) else None
        self._variants = VariantTable(pronouncer, acceptor.words)
        self._parts = model.topology, lexical_tree(self._variants, pronouncer), acceptor.pack()
        self._loop_size = 0 if grammar else len(lexicon.words)
        self.settings, self._threads = settings, threading.local()

    @property
    def scales(self) -> Scales:
        scale, penalty = self.settings.lm_scale, self.settings.word_penalty
        if penalty is None:
            penalty = -scale * math.log(self._loop_size) if self._loop_size else 0.0
        return Scales(scale, penalty)

    def decode(self, scorer: Scorer, features: Features, lattice_beam: float = 0) -> Hypothesis:
        """`scorer` may be of any model with this one's HMMs and states, such as an adapted one.

        With a `lattice_beam`, the result has a lattice of the paths that score within that of the best.
        """
        if not len(features.frames):
            raise UnusableUtterance("it has no frames")
        if not hasattr(self._threads, "search"):
            self._threads.search = core.Decoder(*self._parts, *self.scales)
        pruning = *self.settings.pruning(), lattice_beam
        found = self._threads.search.decode(scorer.mixtures, scorer.observe(features.frames), *pruning)
        ends, totals = [0, *found.ends().tolist()], [0.0, *found.scores().tolist()]
        said = self._pronouncer.in_context(
            [self._variants[index] for index in found.pronunciations().tolist()]
        )
        words = [Word(way, ends[i], ends[i + 1], totals[i + 1] - totals[i]) for i, way in enumerate(said)]
        lattice = None
        if lattice_beam > 0:
            frames, starts, stops, ways, acoustic, log_probs = found.lattice()
            lattice = Lattice(frames, starts, stops, ways, acoustic, log_probs, self._variants, self.scales)
        return Hypothesis(words, found.complete, totals[-1], lattice)
