"""Threads over utterances, with results in a fixed order."""

import logging
import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextvars import copy_context
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

LARGEST_BATCH = 16
THREADS_VARIABLE = "ROBUSTAM_THREADS"  # A job is told its share of a machine by this.


def available_cores() -> int:
    if (share := os.environ.get(THREADS_VARIABLE, "")).isdecimal():
        return max(1, int(share))
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def ordered_map(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    jobs: int | None = None,
    title: str = "",
    unit: str = "utt",
) -> Iterator[Result]:
    """Yield `work(item)` for each item, in order, so that no result depends on `jobs`.

    Threads run only a few batches ahead of the consumer, which keeps memory flat.
    With a `title`, a terminal shows a progress bar.
    """
    jobs = jobs or available_cores()
    results = map(work, items) if jobs == 1 or len(items) < 2 else _in_threads(work, items, jobs)
    if title and sys.stderr.isatty() and logging.getLogger("robustam_cli").isEnabledFor(logging.INFO):
        from tqdm import tqdm

        return iter(tqdm(results, desc=title, total=len(items), unit=unit, leave=False, delay=0.5))
    return results


def _in_threads(work: Callable[[Item], Result], items: Sequence[Item], jobs: int) -> Iterator[Result]:
    from concurrent.futures import Future, ThreadPoolExecutor

    size = max(1, min(LARGEST_BATCH, len(items) // (16 * jobs)))
    pending: deque[Future[list[Result]]] = deque()
    collect: Callable[[Iterator[Result]], list[Result]] = list
    pool = ThreadPoolExecutor(jobs)
    try:
        for start in range(0, len(items), size):
            # With the caller's context, what a thread writes joins the caller's batch of outputs.
            pending.append(pool.submit(copy_context().run, collect, map(work, items[start : start + size])))
            if len(pending) > 2 * jobs:
                yield from pending.popleft().result()
        while pending:
            yield from pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
