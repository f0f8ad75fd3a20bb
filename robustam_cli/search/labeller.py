"""Alignments as the lines of a label file, written by the core."""

import threading
from collections.abc import Callable, Sequence

from robustam_cli.corpus.io.label_file import format_name
from robustam_cli.kernels import core
from robustam_cli.search.graphs import WordGraphs

OMISSIBLE = "TSW"  # times, scores, and the words above phones, as in HVite's -o


class Labeller:
    """Gives what `format_labels` makes of `alignment_labels`, for paths through these graphs. Threads may share one."""

    def __init__(
        self, graphs: WordGraphs, level: str, omitted: str = "", renamed: Callable[[str], str] = str
    ) -> None:
        """`omitted` has letters of `OMISSIBLE`. `renamed` gives the name to write for an HMM's logical one."""
        self._graphs, self._spells_phones, self._renamed = graphs, level != "word", renamed
        self._writer = core.LabelWriter(core.Level[level], *(letter not in omitted for letter in OMISSIBLE))
        self._lock = threading.Lock()

    def words(self, path: core.Path) -> list[str]:
        return [self._graphs.variants[opener].word for opener in path.openers()]

    def lines(self, paths: Sequence[tuple[core.Path, float, int]]) -> list[str]:
        """Each path comes with the ticks between its frames, and the time of its first."""
        self._learn_names()
        return [text.decode("utf-8", "surrogateescape") for text in self._writer.write(paths)]

    def _learn_names(self) -> None:
        with self._lock:
            names, words = self._writer.known()
            self._writer.learn(
                [_spelt(self._renamed(name)) for name in self._graphs.names[names:]]
                if self._spells_phones
                else [],
                [
                    (_spelt(way.word), _spelt(way.output), way.log_prob)
                    for way in self._graphs.variants[words:]
                ],
            )


def _spelt(name: str) -> bytes:
    return format_name(name).encode("utf-8", "surrogateescape") if name else b""
