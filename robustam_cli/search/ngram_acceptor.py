"""A back-off n-gram model joined to a dictionary. The model's arrays go to the decoder as they are."""

from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array, offsets_of
from robustam_cli.base.errors import InputError
from robustam_cli.kernels import core
from robustam_cli.language.coverage import Coverage, match_words
from robustam_cli.language.grammar import CompiledNgrams, LanguageModel, mark_among
from robustam_cli.language.ngram_trie import compile_ngrams
from robustam_cli.language.words import SENTENCE_END, SENTENCE_START
from robustam_cli.search.acceptor import head_word
from robustam_cli.search.pronouncer import Pronouncer


class NgramAcceptor(NamedTuple):
    model: CompiledNgrams
    words: list[str | None]  # the head word for each of the model's; None for one that cannot be said
    start: int
    final: int
    skips: tuple[Array, Array, Array]  # offsets by state, targets and log probabilities
    coverage: Coverage

    def pack(self) -> core.Grammar:
        model = self.model
        arcs = model.arc_offsets, model.arc_words, model.arc_log_probs, model.arc_targets
        backoffs = model.backoff_states, model.backoff_weights
        return core.Grammar(*arcs, *backoffs, *self.skips, self.start, self.final)


def ngram_acceptor(grammar: LanguageModel, pronouncer: Pronouncer) -> NgramAcceptor:
    model = grammar if isinstance(grammar, CompiledNgrams) else compile_ngrams(grammar)
    words, coverage = match_words(model.vocabulary, model.path, pronouncer.lexicon)
    opening, closing = (mark_among(model.vocabulary, mark) for mark in (SENTENCE_START, SENTENCE_END))
    if closing is None:
        raise InputError("is damaged: it has no </s>. Make it again with `robustam compile-lm`.", model.path)
    first = head_word(SENTENCE_START if opening is None else model.vocabulary[opening], pronouncer)
    words[closing] = last = head_word(model.vocabulary[closing], pronouncer)
    assert first and last
    start = (
        model.start if pronouncer.variants(first) else int(model.arc_targets[model.arc_offsets[model.start]])
    )
    skips = _no_skips(model) if pronouncer.variants(last) else _silent_ends(model, closing)
    return NgramAcceptor(model, [*words, first], start, model.final, skips, coverage)


def _no_skips(model: CompiledNgrams) -> tuple[Array, Array, Array]:
    return np.zeros(len(model.arc_offsets), np.int32), np.zeros(0, np.int32), np.zeros(0, np.float32)


def _silent_ends(model: CompiledNgrams, closing: int) -> tuple[Array, Array, Array]:
    """With no silence to say </s>, each history pays its probability on a skip to the final state."""
    ends, lower = np.flatnonzero(model.arc_words == closing), model.backoff_states
    log_probs = np.full(len(lower), np.nan, np.float32)
    log_probs[np.searchsorted(model.arc_offsets, ends, "right") - 1] = model.arc_log_probs[ends]
    for _ in model.counts[1:]:
        log_probs = np.where(
            np.isnan(log_probs) & (lower >= 0), model.backoff_weights + log_probs[lower], log_probs
        )
    can_end = ~np.isnan(log_probs)
    return offsets_of(can_end), np.full(can_end.sum(), model.final, np.int32), log_probs[can_end]
