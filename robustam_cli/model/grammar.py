"""What a decoder may recognise: an n-gram model, or a network of words."""

from dataclasses import dataclass
from typing import NamedTuple

from robustam_cli.model.arrays import Array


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


class Link(NamedTuple):
    start: int
    end: int
    word: str | None  # the word that taking this link says; None says nothing
    log_prob: float = 0.0  # natural logarithm
    acoustic: float = 0.0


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
