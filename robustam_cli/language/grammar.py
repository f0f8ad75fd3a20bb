"""What a decoder may recognise: an n-gram model, or a network of words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from robustam_cli.base.arrays import Array

HIGHEST_ORDER = 100  # Backing off is recursive, so it needs some bound.


class Ngrams(NamedTuple):
    """The n-grams of one order, in any sequence. Logarithms are natural."""

    words: Array  # [n-grams, order] int32, into the vocabulary
    log_probs: Array  # [n-grams] float32
    backoffs: Array  # [n-grams] float32; zero where the file gives none


@dataclass(frozen=True, eq=False)
class NgramModel:
    vocabulary: tuple[str, ...]  # unigram i is word i
    orders: tuple[Ngrams, ...]  # unigrams first
    path: str = "the language model"

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(len(ngrams.words) for ngrams in self.orders)


@dataclass(frozen=True, eq=False)
class CompiledNgrams:
    """An n-gram model as the decoder reads it: a state for each history, and an arc for each n-gram.

    State 0 is the empty history, and longer histories come later. The last two states are the start, whose one
    arc says the opening mark, and the end. Words are numbered as in `vocabulary`, which always has the closing
    mark. The start's word is one more, since no other arc may say it. A state's arcs are sorted by word.
    """

    vocabulary: tuple[str, ...]
    counts: tuple[int, ...]  # of the n-grams of each order
    arc_offsets: Array  # [states + 1] int32
    arc_words: Array  # [arcs] int32
    arc_log_probs: Array  # [arcs] float32
    arc_targets: Array  # [arcs] int32
    backoff_states: Array  # [states] int32: the longest proper suffix that is a state, or -1
    backoff_weights: Array  # [states] float32
    path: str = "the language model"

    @property
    def start(self) -> int:
        return len(self.backoff_states) - 2

    @property
    def final(self) -> int:
        return len(self.backoff_states) - 1


LanguageModel = NgramModel | CompiledNgrams


def describe_counts(counts: Sequence[int]) -> str:
    return ", ".join(f"{count} {order}-grams" for order, count in enumerate(counts, 1))


def mark_among(vocabulary: Sequence[str], mark: str) -> int | None:
    """The number of a sentence mark, which some models write in capitals."""
    return next((vocabulary.index(spelt) for spelt in (mark, mark.upper()) if spelt in vocabulary), None)


class Link(NamedTuple):
    start: int
    end: int
    word: str | None  # the word that taking this link says; None says nothing
    log_prob: float = 0.0  # natural logarithm
    acoustic: float = 0.0
    variant: int = 0  # the word's pronunciation, counted from 1; 0 if not known
    pronunciation: float = 0.0  # the log probability of that
    phones: str = ""  # their names, durations and scores, as SLF spells them


@dataclass(frozen=True, eq=False)
class Network:
    """A word network or lattice. A word that SLF puts on a node stands here on each link into that node.

    A word on the start node gets a link from a new start node.
    """

    nodes: int
    links: tuple[Link, ...]
    start: int
    end: int
    path: str = "the network"
    times: tuple[float, ...] = ()  # of a lattice's nodes, in seconds
    lm_scale: float = 1.0  # of the search that made it
    word_penalty: float = 0.0
    utterance: str | None = None


def sentence_network(words: Sequence[str], path: str = "the transcript") -> Network:
    links = tuple(Link(node, node + 1, word) for node, word in enumerate(words))
    return Network(len(words) + 1, links, 0, len(words), path)
