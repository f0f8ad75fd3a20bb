"""Threads over utterances, with results in a fixed order."""

import logging
import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextvars import copy_context
from itertools import chain
from typing import Generic, TypeVar

from robustam_cli.base.quota import quota_of_cores

Item = TypeVar("Item")
Result = TypeVar("Result")

BATCH_SECONDS = 0.05  # Beside this, handing a batch over costs little.
LARGEST_BATCH = 48
AHEAD = 3  # batches for each thread
THREADS_VARIABLE = "ROBUSTAM_THREADS"  # A job is told its share of a machine by this.


def available_cores() -> int:
    """Those that this process may run on, or fewer if its control group has time for fewer."""
    if (share := os.environ.get(THREADS_VARIABLE, "")).isdecimal():
        return max(1, int(share))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, quota_of_cores() or cores) if cores > 1 else 1


def ordered_map(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    jobs: int | None = None,
    title: str = "",
    unit: str = "utt",
) -> Iterator[Result]:
    """Yield `work(item)` for each item, in order, so that no result depends on `jobs`.

    With a `title`, a terminal shows a progress bar.
    """
    jobs = jobs or available_cores()
    if jobs == 1 or len(items) < 2:
        return chain.from_iterable(_shown(([work(item)] for item in items), len(items), title, unit))
    batches = ordered_batches(lambda batch: [*map(work, batch)], items, jobs, title, unit, time.monotonic)
    return chain.from_iterable(batches)


def ordered_batches(
    work: Callable[[Sequence[Item]], list[Result]],
    items: Sequence[Item],
    jobs: int | None = None,
    title: str = "",
    unit: str = "utt",
    clock: Callable[[], float] = time.thread_time,
) -> Iterator[list[Result]]:
    """The same for `work` that takes a run of items, and gives a result for each.

    The length of a run follows the time that the work takes, so no result may depend on it. That is processor
    time, or a busy machine or a slow disk would shorten the runs, and so add to the share that is serial.
    Threads keep only a few batches ahead of the consumer, which keeps memory flat.
    """
    jobs = jobs or available_cores()
    batches = _Batches(work, items, jobs, clock)
    results = map(batches.timed, batches) if jobs == 1 or len(items) < 2 else _in_threads(batches, jobs)
    return _shown(results, len(items), title, unit)


class _Batches(Generic[Item, Result]):
    def __init__(
        self,
        work: Callable[[Sequence[Item]], list[Result]],
        items: Sequence[Item],
        jobs: int,
        clock: Callable[[], float],
    ) -> None:
        self._work, self._items, self._jobs, self._clock, self.size = work, items, jobs, clock, 1

    def __iter__(self) -> Iterator[Sequence[Item]]:
        """They shrink towards the end, so that all threads finish together."""
        start = 0
        while left := len(self._items) - start:
            size = min(self.size, left if self._jobs == 1 else -(-left // (2 * self._jobs)))
            yield self._items[start : start + size]
            start += size

    def timed(self, batch: Sequence[Item]) -> list[Result]:
        start = self._clock()
        results = self._work(batch)
        fitting = int(len(batch) * BATCH_SECONDS / max(self._clock() - start, 1e-9))
        self.size = max(1, min(fitting, 2 * len(batch), LARGEST_BATCH))
        return results


def _in_threads(batches: _Batches[Item, Result], jobs: int) -> Iterator[list[Result]]:
    from concurrent.futures import Future, ThreadPoolExecutor

    pending: deque[Future[list[Result]]] = deque()
    pool = ThreadPoolExecutor(jobs)
    try:
        for batch in batches:
            # With the caller's context, what a thread writes joins the caller's batch of outputs.
            pending.append(pool.submit(copy_context().run, batches.timed, batch))
            while len(pending) > AHEAD * jobs or (pending and pending[0].done()):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _shown(batches: Iterator[list[Result]], total: int, title: str, unit: str) -> Iterator[list[Result]]:
    if not (title and sys.stderr.isatty() and logging.getLogger("robustam_cli").isEnabledFor(logging.INFO)):
        yield from batches
        return
    from tqdm import tqdm

    with tqdm(desc=title, total=total, unit=unit, leave=False, delay=0.5) as bar:
        for batch in batches:
            bar.update(len(batch))
            yield batch
