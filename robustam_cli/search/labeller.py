"""Alignments as the lines of a label file, written by the core."""

import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.corpus.io.label_file import format_name
from robustam_cli.corpus.utterance import Utterance
from robustam_cli.kernels import core
from robustam_cli.search.aligner import Aligner, Task
from robustam_cli.search.graphs import WordGraphs


class Labelled(NamedTuple):
    lines: str
    log_likelihood: float
    is_doubtful: bool
    fewest_frames: int


class Labeller:
    """Gives what `format_labels` makes of `alignment_labels`. Threads may share one.

    The aligner follows these graphs. `start` gives the time of a first frame, in ticks, from the frames' period.
    """

    def __init__(
        self, aligner: Aligner, graphs: WordGraphs, level: str, start: Callable[[Utterance, float], int]
    ) -> None:
        self._aligner, self._graphs, self._start = aligner, graphs, start
        self._spells_phones = level != "word"
        self._writer, self._lock = core.LabelWriter(core.Level[level]), threading.Lock()

    def label_all(self, tasks: Sequence[Task]) -> list[Labelled | UnusableUtterance]:
        paths = self._aligner.all_paths(tasks)
        found = [
            (path, features.period, self._start(utterance, features.period))
            for (_, utterance, features), path in zip(tasks, paths, strict=True)
            if isinstance(path, core.Path)
        ]
        self._learn_names()
        texts = (text.decode("utf-8", "surrogateescape") for text in self._writer.write(found))
        return [
            Labelled(next(texts), path.log_likelihood, path.doubtful, path.fewest_frames)
            if isinstance(path, core.Path)
            else path
            for path in paths
        ]

    def _learn_names(self) -> None:
        with self._lock:
            names, words = self._writer.known()
            self._writer.learn(
                [*map(_spelt, self._graphs.names[names:])] if self._spells_phones else [],
                [
                    (_spelt(way.word), _spelt(way.output), way.log_prob)
                    for way in self._graphs.variants[words:]
                ],
            )


def _spelt(name: str) -> bytes:
    return format_name(name).encode("utf-8", "surrogateescape") if name else b""
