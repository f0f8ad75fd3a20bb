"""What a network gave each word of a sentence that was found in it."""

from collections.abc import Sequence
from itertools import pairwise

from robustam_cli.search.acceptor import Acceptor

Paths = dict[int, tuple[float, ...]]  # the best way to each state: the log probability so far after each word


class GrammarScores:
    def __init__(self, acceptor: Acceptor) -> None:
        self._acceptor = acceptor
        self._arcs: dict[tuple[int, str], list[tuple[int, float]]] = {}
        self._skips: dict[int, list[tuple[int, float]]] = {}
        for source, target, log_prob, word in zip(*(c.tolist() for c in acceptor.arcs), strict=True):
            self._arcs.setdefault((source, acceptor.words[word]), []).append((target, log_prob))
        for source, target, log_prob, _ in zip(*(c.tolist() for c in acceptor.skips), strict=True):
            self._skips.setdefault(source, []).append((target, log_prob))

    def __call__(self, words: Sequence[str]) -> list[float]:
        """The log probability of each word, and then of the end. That of a link with no word goes to what follows."""
        paths: Paths = {self._acceptor.start: (0.0,)}
        for word in words:
            before, paths = paths, {}
            for state, totals in before.items():
                for source, skipped in self._from(state):
                    for target, log_prob in self._arcs.get((source, word), ()):
                        if target not in paths or totals[-1] + skipped + log_prob > paths[target][-1]:
                            paths[target] = (*totals, totals[-1] + skipped + log_prob)
        finished = [
            (*totals, totals[-1] + skipped)
            for state, totals in paths.items()
            for target, skipped in self._from(state)
            if target == self._acceptor.final
        ]
        best = max(
            finished or [(*totals, totals[-1]) for totals in paths.values()], key=lambda totals: totals[-1]
        )
        return [after - before for before, after in pairwise(best)]

    def _from(self, state: int) -> list[tuple[int, float]]:
        return [(state, 0.0), *self._skips.get(state, ())]
