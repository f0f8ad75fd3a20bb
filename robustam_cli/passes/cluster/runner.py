"""Running a job as an array of shards, and gathering their results."""

import logging
import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from robustam_cli.base import plain
from robustam_cli.base.plain import Damaged, key_of, stamps
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.passes.cluster.engine import ShardFailure
from robustam_cli.passes.cluster.launcher import Launcher, Task
from robustam_cli.passes.cluster.slurm import FILE_WAIT
from robustam_cli.passes.runner import Job, Result, Runner
from robustam_cli.passes.shards import split

log = logging.getLogger(__name__)

FORMAT = "robustam job"
FAN_IN = 16  # results that one task of the tree adds
WORTH_A_TREE = 4 << 30  # bytes, which one process adds in about the time that a queue takes to start a task


class Results(NamedTuple):
    values: dict[int, Any]
    warnings: list[str]


class ShardCall(NamedTuple):
    """What a shard does. Whatever all shards or all passes have in common is stored once."""

    job: Path  # with no utterance
    part: Path  # its corpus, and where that stands in the whole
    own: dict[str, Any]  # the job's other fields that differ between shards


class SumCall(NamedTuple):
    results: Sequence[Path]


class Cluster(Runner):
    """Each shard is a process that reads its call from a file, and writes its results to another."""

    remote = True

    def __init__(self, launcher: Launcher) -> None:
        from importlib.metadata import version  # Every shard imports this module, and none needs that.

        super().__init__(launcher.request.jobs)
        self._launcher, self._version = launcher, version("robustam")
        self._parts: dict[tuple[object, ...], tuple[Corpus, list[tuple[Corpus, Path]]]] = {}

    def run(self, job: Job[Result]) -> Iterator[tuple[int, Result]]:
        blank = job.on(Corpus([]))
        shared, calls = self._store(blank, stamps(job.reads())), []
        for part, path in self._cut(job.corpus, job.by_speaker):
            own = job.on(part)
            names = (f.name for f in fields(job) if getattr(own, f.name) is not getattr(blank, f.name))
            calls.append(
                ShardCall(shared, path, {name: getattr(own, name) for name in names if name != "corpus"})
            )
        values, warnings = self._total(job.title, calls) if calls else ({}, [])
        shared.unlink(missing_ok=True)
        for warning in warnings:
            log.warning("%s", warning)
        return ((key, values.pop(key)) for key in sorted(values))

    def remembering(self) -> Runner:
        return self

    def _cut(self, corpus: Corpus, by_speaker: bool) -> list[tuple[Corpus, Path]]:
        """A corpus is measured and written out once, however many passes it serves."""
        identity = id(corpus.utterances), id(corpus.transcripts), id(corpus.speakers), by_speaker
        if identity not in self._parts:
            parts = []
            for positions in split(
                corpus.utterances, self._launcher.shards, corpus.speakers if by_speaker else {}
            ):
                own = corpus.subset(corpus.utterances[position] for position in positions)
                part = Corpus(
                    own.utterances,
                    own.own(own.transcripts),
                    own.own(own.speakers),
                    own.own(own.held),
                    unusable=own.unusable and own.own(own.unusable),
                    copies={u.name: own.copies[u.name] for u in own.utterances if u.name in own.copies},
                )
                parts.append((part, self._store((part, positions), stamps(u.path for u in part.utterances))))
            self._parts[identity] = corpus, parts  # Holding the corpus keeps its identity from being reused.
        return self._parts[identity][1]

    def _store(self, value: object, depends_on: object) -> Path:
        path = self._launcher.kept / f"{key_of(value, depends_on)}.input"
        plain.save(path, FORMAT, value)
        return path

    def _total(self, title: str, calls: Sequence[ShardCall]) -> Results:
        """The total is kept, so a run that resumes goes through its earlier passes with no task."""
        tasks = [self._task(call) for call in calls]
        path = self._launcher.kept / f"{key_of([task.key for task in tasks])}.sum"
        with suppress(Damaged):
            return load(path)
        for tries_left in reversed(range(self._launcher.request.retries + 1)):
            try:
                total = self._summed(title, calls, tasks)
                break
            except Damaged:  # Whoever found it removed it, so its shard now counts as unfinished.
                if not tries_left:
                    raise
                log.info("A shard's result was damaged, so it is made again")
        plain.save(path, FORMAT, total)
        for spent in self._launcher.kept.iterdir():
            if spent.suffix in (".call", ".result", ".done", ".tmp"):
                spent.unlink(missing_ok=True)
        return total

    def _summed(self, title: str, calls: Sequence[ShardCall], tasks: Sequence[Task]) -> Results:
        results = self._launch(title, calls, tasks)
        while len(results) > FAN_IN and sum(path.stat().st_size for path in results) > WORTH_A_TREE:
            sums = [SumCall(results[at : at + FAN_IN]) for at in range(0, len(results), FAN_IN)]
            try:
                results = self._launch("sum", sums, [self._task(call) for call in sums])
            except ShardFailure as failure:
                if all(path.exists() for path in results):
                    raise
                raise Damaged(str(failure)) from None
        return add_up(results)

    def _launch(self, title: str, calls: Sequence[ShardCall | SumCall], tasks: Sequence[Task]) -> list[Path]:
        for call, task in zip(calls, tasks, strict=True):
            plain.save(task.creates[0].with_suffix(".call"), FORMAT, call)
        self._launcher.run(title, tasks)
        return [task.creates[0] for task in tasks]

    def _task(self, call: ShardCall | SumCall) -> Task:
        key, request = key_of(self._version, call), self._launcher.request
        result = self._launcher.kept / f"{key}.result"
        patience = FILE_WAIT if request.file_wait is None and request.engine != "local" else request.file_wait
        files = str(result.with_suffix(".call")), str(result)
        worker = sys.executable, "-P", "-m", "robustam_cli.commands.worker"
        return Task([*worker, *files, str(patience or 0)], key, [result])


def add_up(paths: Sequence[Path]) -> Results:
    """Holds the total and one shard's results at a time."""
    total = Results({}, [])
    for path in paths:
        values, warnings = load(path)
        total.warnings.extend(warnings)
        for key in list(values):
            if key in total.values:
                total.values[key].merge(values.pop(key))
            else:
                total.values[key] = values.pop(key)
    return total


def load(path: Path, patience: float = 0.0) -> Any:
    """Waits `patience` seconds for the file to appear. A damaged one is removed, so that it will be made again."""
    deadline = time.monotonic() + patience
    while not path.exists() and time.monotonic() < deadline:
        time.sleep(0.2)
        with suppress(OSError):
            os.listdir(path.parent)  # noqa: PTH208 (it refreshes NFS's cache)
    try:
        return plain.load(path, FORMAT)
    except Damaged:
        path.unlink(missing_ok=True)
        raise
