"""Calling a function on each shard of a corpus, a job each, and adding up the results."""

import logging
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from robustam_cli.corpus.corpus import Add, Corpus, Result
from robustam_cli.corpus.tally import JUDGED_LATER
from robustam_cli.passes.cluster import parcels
from robustam_cli.passes.cluster.engine import ShardFailure
from robustam_cli.passes.cluster.launcher import Launcher, Task
from robustam_cli.passes.cluster.parcels import Damaged, Stored, key_of, stamps
from robustam_cli.passes.cluster.slurm import FILE_WAIT
from robustam_cli.passes.shards import split

log = logging.getLogger(__name__)

FAN_IN = 16  # results that one job of the tree adds
WORTH_A_TREE = 4 << 30  # bytes, which one process adds in about the time that a queue takes to start a job

Call = tuple[Any, ...]  # a function that a job can import, and its arguments


class _Part(NamedTuple):
    positions: list[int]
    utterances: Stored


class Cluster:
    def __init__(self, launcher: Launcher) -> None:
        from importlib.metadata import version  # Every job imports this module, and none needs that.

        self._launcher, self.shards = launcher, launcher.shards
        self._version = version("robustam")
        self._parts: dict[tuple[int, int, int, bool], tuple[Corpus, list[_Part]]] = {}

    def spread(
        self,
        title: str,
        corpus: Corpus,
        work: Callable[..., Result],
        add: Add[Result],
        own: Callable[[Sequence[int]], object] | None = None,
        whole_speakers: bool = False,
    ) -> Result:
        """See `Spreader`."""
        parts = self._cut(corpus, whole_speakers)
        blank = replace(corpus.subset([]).portable(), max_skipped=JUDGED_LATER)
        shared = self.store((work, blank))
        calls = [
            (_on_part, shared, part.utterances, *([own(part.positions)] if own else [])) for part in parts
        ]
        total = self.total(title, calls, add)
        shared.path.unlink(missing_ok=True)
        return total

    def store(self, value: object, depends_on: object = None) -> Stored:
        path = self._launcher.kept / f"{key_of(value, depends_on)}.input"
        parcels.save(path, value)
        return Stored(path)

    def total(self, title: str, calls: Sequence[Call], add: Add[Result]) -> Result:
        """The sum is kept, so a run that resumes goes through its earlier passes with no job."""
        tasks = [self._task(call) for call in calls]
        path = self._launcher.kept / f"{key_of([task.key for task in tasks])}.sum"
        try:
            total, warnings = parcels.load(path)
        except Damaged:
            total, warnings = self._insisting(title, calls, tasks, add)
            parcels.save(path, (total, warnings))
            for spent in self._launcher.kept.iterdir():
                if spent.suffix in (".call", ".result", ".done", ".tmp"):
                    spent.unlink(missing_ok=True)
        for warning in warnings:
            log.warning("%s", warning)
        return total

    def _insisting(
        self, title: str, calls: Sequence[Call], tasks: Sequence[Task], add: Add[Result]
    ) -> tuple[Result, list[str]]:
        """Whoever finds a result damaged removes it, and its shard then counts as unfinished."""
        for _ in range(self._launcher.request.retries):
            with suppress(Damaged):
                return self._summed(title, calls, tasks, add)
            log.info("A shard's result was damaged, so it is made again")
        return self._summed(title, calls, tasks, add)

    def _summed(
        self, title: str, calls: Sequence[Call], tasks: Sequence[Task], add: Add[Result]
    ) -> tuple[Result, list[str]]:
        results = self._run(title, calls, tasks)
        while len(results) > FAN_IN and sum(path.stat().st_size for path in results) > WORTH_A_TREE:
            calls = [(_add_values, add, results[at : at + FAN_IN]) for at in range(0, len(results), FAN_IN)]
            try:
                results = self._run("sum", calls, [self._task(call) for call in calls])
            except ShardFailure as failure:
                if all(path.exists() for path in results):
                    raise
                raise Damaged(str(failure)) from None
        return _add_up(add, results)

    def _run(self, title: str, calls: Sequence[Call], tasks: Sequence[Task]) -> list[Path]:
        for call, task in zip(calls, tasks, strict=True):
            parcels.save(task.creates[0].with_suffix(".call"), call)
        self._launcher.run(title, tasks)
        return [task.creates[0] for task in tasks]

    def _task(self, call: Call) -> Task:
        key, request = key_of(self._version, call), self._launcher.request
        result = self._launcher.kept / f"{key}.result"
        patience = FILE_WAIT if request.file_wait is None and request.engine != "local" else request.file_wait
        files = str(result.with_suffix(".call")), str(result)
        worker = sys.executable, "-P", "-m", "robustam_cli.passes.cluster.worker"
        return Task([*worker, *files, str(patience or 0)], key, [result])

    def _cut(self, corpus: Corpus, whole_speakers: bool) -> list[_Part]:
        """A corpus is measured and written out once, however many passes it serves."""
        identity = id(corpus.utterances), id(corpus.transcripts), id(corpus.speakers), whole_speakers
        if identity not in self._parts:
            parts = []
            for positions in split(corpus.utterances, self.shards, corpus.speakers if whole_speakers else {}):
                part = corpus.subset(corpus.utterances[position] for position in positions).portable()
                fields = {
                    name: getattr(part, name) for name in ("utterances", "read", "transcripts", "speakers")
                }
                parts.append(_Part(positions, self.store(fields, stamps(u.path for u in part.utterances))))
            self._parts[identity] = corpus, parts  # Holding the corpus keeps its identity from being reused.
        return self._parts[identity][1]


def _on_part(shared: tuple[Callable[..., Result], Corpus], fields: dict[str, Any], *own: object) -> Result:
    work, blank = shared
    return work(replace(blank, **fields), *own)


def _add_up(add: Add[Result], paths: Sequence[Path]) -> tuple[Result, list[str]]:
    """Holds the sum and one result at a time."""
    total, warnings = parcels.load(paths[0])
    for path in paths[1:]:
        value, more = parcels.load(path)
        total = add(total, value)
        warnings += more
        del value
    return total, warnings


def _add_values(add: Add[Result], paths: Sequence[Path]) -> Result:
    total, warnings = _add_up(add, paths)
    for warning in warnings:
        log.warning("%s", warning)
    return total
