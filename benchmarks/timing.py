"""Timing whole processes side by side."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

ENOUGH = 10  # seconds


class Run(NamedTuple):
    seconds: float
    megabytes: float  # peak resident memory of the largest process
    output: str


def run(
    command: Sequence[object], cwd: Path | None = None, cores: int | None = None, **variables: str
) -> Run:
    """Run a program to its end, on only so many `cores`. A failure ends the benchmark."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    start = time.perf_counter()
    process = subprocess.Popen(
        [str(part) for part in command],
        cwd=cwd,
        env=os.environ | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
    )
    assert process.stdout
    output = process.stdout.read().decode(errors="replace")
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    if status:
        sys.exit(f"{command[0]} failed:\n{output[-2000:]}")
    return Run(time.perf_counter() - start, usage.ru_maxrss / 1024, output)


def alternate(contenders: Mapping[str, Callable[[], Run]], repeats: int) -> dict[str, Run]:
    """Run each in turn, so that all meet the same machine, `repeats` times or until it has had ENOUGH.

    Gives median times; of two middle ones, the shorter.
    """
    runs: dict[str, list[Run]] = {name: [] for name in contenders}
    for _ in range(repeats):
        for name, start in contenders.items():
            if sum(result.seconds for result in runs[name]) < ENOUGH:
                runs[name].append(start())
    return {
        name: Run(
            statistics.median_low(result.seconds for result in own),
            max(result.megabytes for result in own),
            own[-1].output,
        )
        for name, own in runs.items()
    }
