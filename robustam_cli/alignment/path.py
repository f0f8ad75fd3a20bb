"""The way that a search took through a stretch of speech, as a chain of phones and gaps."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from robustam_cli.alignment.gaps import PAUSE, UNSPOKEN, Gaps
from robustam_cli.base.arrays import Array
from robustam_cli.hmm.context import Context
from robustam_cli.language.words import MARKS
from robustam_cli.search.graphs import Graph

GAP = -1  # in place of a word's position


class Path(NamedTuple):
    """A gap counts as a phone with no name and one state."""

    phones: list[str]
    words: list[int]  # of each phone: the position of its word in the transcript
    firsts: Array  # [phones + 1]: the first state of each
    states: Array  # [states] in the model
    positions: Array  # of each state in its HMM, from 1
    starts: Array  # [states + 1]: the first frame of each
    outputs: dict[int, str]  # of the words that were spoken
    unspoken: list[int]

    @property
    def bounds(self) -> Array:
        """[phones + 1]: the first frame of each."""
        return self.starts[self.firsts]

    @property
    def lengths(self) -> Array:
        """[states] in frames."""
        return self.starts[1:] - self.starts[:-1]

    def word_phones(self) -> dict[int, tuple[int, int]]:
        """For each word that takes time, its first phone and the one after its last."""
        runs: dict[int, tuple[int, int]] = {}
        for phone, word in enumerate(self.words):
            if word != GAP:
                runs[word] = runs[word][0] if word in runs else phone, phone + 1
        return runs


def path_of(visits: Array, graph: Graph, gaps: Gaps, shortest: int) -> Path:
    """A gap between two phones that has fewer frames than `shortest` goes to the second."""
    links, positions, starts = visits[:, 0], visits[:, 1], visits[:, 2].copy()
    hmms, entries = graph.links[links, 2], np.flatnonzero(positions == 0)
    states = gaps.states_at(hmms, positions)
    kept = (positions > 0) & ~gaps.is_pause[hmms]  # A gap keeps only its first visit.
    phones, words, firsts = list[str](), list[int](), list[int]()
    outputs, unspoken = dict[int, str](), list[int]()
    word, in_word, rows = -1, False, [*entries.tolist(), len(visits)]
    for row, end, link, is_gap in zip(
        rows, rows[1:], links[entries].tolist(), gaps.is_pause[hmms[entries]].tolist(), strict=False
    ):
        if (opener := graph.openers[link]) and (in_word := opener.word not in MARKS):
            word += 1
            if opener is UNSPOKEN:
                unspoken.append(word)
            else:
                outputs[word] = opener.output
        if end == (first := row + 1):
            continue
        after_gap = bool(phones) and not phones[-1]
        if is_gap and after_gap:  # Garbage includes pauses, so it stands for a gap that has both.
            states[firsts[-1]] = max(states[firsts[-1]], states[first])
            continue
        if is_gap:
            kept[first], states[first] = True, max(states[first], gaps.hmms.states + PAUSE)
        elif after_gap and len(phones) > 1 and starts[first] - starts[firsts[-1]] < shortest:
            kept[firsts[-1]], starts[first] = False, starts[firsts[-1]]
            del phones[-1], words[-1], firsts[-1]
        phones.append("" if is_gap else _bare(graph.names[link]))
        words.append(word if in_word and not is_gap else GAP)
        firsts.append(first)
    chosen = np.flatnonzero(kept)
    return Path(
        phones,
        words,
        chosen.searchsorted([*firsts, len(visits)]).astype(np.int32),
        states[chosen],
        positions[chosen],
        np.concatenate([starts[chosen], visits[-1:, 3]]),
        outputs,
        unspoken,
    )


@lru_cache(1 << 15)
def _bare(name: str) -> str:
    return Context.parse(name).phone
