"""Giving a lattice the scores of another language model."""

import logging
from bisect import bisect_left
from dataclasses import replace
from functools import lru_cache

import numpy as np

from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.language.grammar import CompiledNgrams, mark_among
from robustam_cli.language.words import SENTENCE_END, SENTENCE_START, Spellings
from robustam_cli.search.lattices.lattice import SILENT, Lattice, Spoken
from robustam_cli.search.lattices.pruning import connected

log = logging.getLogger(__name__)

UNKNOWN_WORDS = ("<unk>", "<UNK>", "!!UNK")
FREE, BARRED = -1, -2  # in place of a word's number


class Rescorer:
    """`marks` are the lattices' words for the start and the end of a sentence. Neither need be on a path."""

    def __init__(
        self, model: CompiledNgrams, marks: tuple[str, str] = (SENTENCE_START, SENTENCE_END)
    ) -> None:
        self._model, self._numbers = model, {word: number for number, word in enumerate(model.vocabulary)}
        self._spellings = Spellings(dict.fromkeys(model.vocabulary, ()))
        self._unknown = next((self._numbers[word] for word in UNKNOWN_WORDS if word in self._numbers), BARRED)
        self._closing = mark_among(model.vocabulary, SENTENCE_END) or 0
        self._opened = int(model.arc_targets[model.arc_offsets[model.start]])
        self._marks = {
            **dict.fromkeys((marks[0], SENTENCE_START, SENTENCE_START.upper()), FREE),
            **dict.fromkeys((marks[1], SENTENCE_END, SENTENCE_END.upper()), self._closing),
        }
        self._step = lru_cache(1 << 20)(self._backed_off)

    def __call__(self, lattice: Lattice) -> Lattice:
        """A node is copied for each history that reaches it. All else that an arc holds stays as it was."""
        variants, places = lattice.spoken()
        words = np.array([self._number(variant) for variant in variants])[places].tolist()
        starts, ends = lattice.starts.tolist(), lattice.ends.tolist()
        copies: list[dict[int, int]] = [{self._opened: 0}, *({} for _ in range(1, lattice.nodes))]
        origins, rows = [0], []
        for arc in np.argsort(lattice.starts, kind="stable").tolist():
            word, arrivals = words[arc], copies[ends[arc]]
            for state, source in copies[starts[arc]].items() if word != BARRED else ():
                log_prob, after = (0.0, state) if word == FREE else self._step(state, word)
                if after not in arrivals:
                    arrivals[after] = len(origins)
                    origins.append(ends[arc])
                rows.append((arc, source, arrivals[after], log_prob))
        if not copies[-1]:
            raise UnusableUtterance(f"each of its paths has a word that {self._model.path} lacks")
        if list(copies[-1]) != [self._model.final]:
            for state, source in copies[-1].items():
                closing = 0.0 if state == self._model.final else self._step(state, self._closing)[0]
                rows.append((SILENT, source, len(origins), closing))
            origins.append(lattice.nodes - 1)
        arcs, sources, targets, log_probs = map(np.array, zip(*rows, strict=True))
        order = np.argsort(origins, kind="stable")
        numbers = np.argsort(order)
        grown = lattice.copying(
            arcs, lattice.frames[np.array(origins)[order]], numbers[sources], numbers[targets]
        )
        return connected(replace(grown, log_probs=log_probs), np.ones(len(arcs), bool))

    def _number(self, variant: Spoken | None) -> int:
        """A word that prints nothing and is not the model's, such as a pause, costs nothing."""
        if variant is None or variant.word in self._marks:
            return self._marks[variant.word] if variant else FREE
        if spelling := self._spellings.find(variant.word):
            return self._numbers[spelling]
        if variant.output and self._unknown == BARRED:
            log.warning(
                '%s lacks "%s", so the paths through that word are dropped.', self._model.path, variant.word
            )
        return self._unknown if variant.output else FREE

    def _backed_off(self, state: int, word: int) -> tuple[float, int]:
        """The word's log probability, and the next state. A word after the closing mark starts a new sentence."""
        model, total = self._model, 0.0
        state = self._opened if state == model.final else state
        while True:
            first, end = model.arc_offsets[state : state + 2].tolist()
            arc = bisect_left(model.arc_words, word, first, end)
            if arc < end and model.arc_words[arc] == word:
                return total + float(model.arc_log_probs[arc]), int(model.arc_targets[arc])
            total, state = total + float(model.backoff_weights[state]), int(model.backoff_states[state])
