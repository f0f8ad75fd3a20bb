"""Running an array of shards to its end, and trying again those that fail."""

import logging
import os
import re
import shlex
import shutil
import signal
import threading
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from robustam_cli.base.errors import InputError, listing
from robustam_cli.base.lock import exclusive
from robustam_cli.base.output import write_text
from robustam_cli.base.parallel import THREADS_VARIABLE
from robustam_cli.passes.cluster.engine import Array, Ending, Engine, Request, ShardFailure
from robustam_cli.passes.cluster.local import Local
from robustam_cli.passes.cluster.slurm import Slurm

log = logging.getLogger(__name__)

KEPT = "finished-shards"
NUMBERED = re.compile(r"(\d+)-[\w-]+\.sh")
START = "== Started"
QUOTED_LINES = 12
NEARLY_FULL = 1 << 20  # bytes

SCRIPT = """#!/bin/sh
# {title}: run one shard by giving its number.
if [ -e "$2" ]; then echo "This job came late, and another has its place." >&2; exit 1; fi
case ${{1:-$SLURM_ARRAY_TASK_ID}} in
{cases}
*) echo "There is no such shard." >&2; exit 2 ;;
esac
echo "{start} on $(uname -n) at $(date)"
cd {folder} || exit
export {threads}="${{{threads}:-${{SLURM_CPUS_PER_TASK:-1}}}}"
"$@" && true >"$done" && exit
status=$?
echo "== Ended with exit status $status"
exit $status
"""


class Task(NamedTuple):
    command: Sequence[str]
    key: str  # the same only for the same work
    creates: Sequence[Path] = ()


@contextmanager
def launching(request: Request, folder: Path) -> Iterator["Launcher"]:
    """`folder` keeps the scripts and logs, and until the block ends well, a record of the finished shards."""
    engine = Slurm(request, folder) if request.engine == "slurm" else Local(request)
    with exclusive(folder):
        launcher = Launcher(request, engine, folder.absolute())
        if launcher.kept.exists():
            engine.cancel()
        launcher.kept.mkdir(exist_ok=True)
        yield launcher
        shutil.rmtree(launcher.kept, ignore_errors=True)


class Launcher:
    def __init__(self, request: Request, engine: Engine, folder: Path) -> None:
        self.request, self.engine, self.folder = request, engine, folder
        self.kept = folder / KEPT
        self.shards = request.shards or engine.default_shards

    def marker(self, task: Task) -> Path:
        return self.kept / f"{task.key}.done"

    def is_finished(self, task: Task) -> bool:
        return self.marker(task).exists() and all(path.exists() for path in task.creates)

    def run(self, title: str, tasks: Sequence[Task]) -> int:
        """Run those that are not finished, as one array, and return how many they were."""
        waiting = {shard: task for shard, task in enumerate(tasks, 1) if not self.is_finished(task)}
        if len(waiting) < len(tasks):
            log.info("%s: %d of %d shards are finished already", title, len(tasks) - len(waiting), len(tasks))
        if not waiting:
            return 0
        array = self._array(title, tasks)
        with self._cancelling():
            faults = self._watch(array, dict(waiting), len(tasks))
        self.engine.release()
        if faults:
            raise ShardFailure(self._explain(array, faults, len(tasks)))
        return len(waiting)

    def _array(self, title: str, tasks: Sequence[Task]) -> Array:
        earlier = [
            int(found[1]) for path in self.folder.iterdir() if (found := NUMBERED.fullmatch(path.name))
        ]
        script = self.folder / f"{max(earlier, default=0) + 1:03d}-{title}.sh"
        cases = "\n".join(
            f"{shard}) done={shlex.quote(str(self.marker(task)))}; set -- {shlex.join(task.command)} ;;"
            for shard, task in enumerate(tasks, 1)
        )
        here = shlex.quote(str(Path.cwd()))
        write_text(
            script,
            SCRIPT.format(title=title, cases=cases, start=START, folder=here, threads=THREADS_VARIABLE),
        )
        return Array(script)

    def _watch(self, array: Array, waiting: dict[int, Task], count: int) -> dict[int, str]:
        """Wait until each shard has finished or used up its tries. Gives the last fault of each that has not."""
        tries: Counter[int] = Counter()
        faults: dict[int, str] = {}
        stopped: dict[int, tuple[Ending, float]] = {}
        due, start = list(waiting), time.monotonic()
        while waiting:
            if due:
                for shard in due:
                    self.marker(waiting[shard]).unlink(missing_ok=True)
                self.engine.submit(array, due)
                tries.update(due)
            time.sleep(min(0.01 + (time.monotonic() - start) / 50, self.engine.longest_pause))
            now, due = time.monotonic(), []
            stopped |= {shard: (ending, now) for shard, ending in self.engine.ended().items()}
            visible = set(os.listdir(self.kept))  # noqa: PTH208 (listing also refreshes NFS's cache)
            for shard, task in list(waiting.items()):
                if self.marker(task).name in visible and self.is_finished(task):
                    del waiting[shard]
                elif shard in stopped and now >= stopped[shard][1] + stopped[shard][0].patience:
                    fault = stopped.pop(shard)[0].fault or self._absence(task)
                    again = tries[shard] <= self.request.retries
                    then = "Trying again" if again else "Giving up"
                    log.info("Shard %d/%d %s. %s; see %s", shard, count, fault, then, array.log(shard))
                    if again:
                        due.append(shard)
                    else:
                        faults[shard] = fault
                        del waiting[shard]
        return faults

    def _absence(self, task: Task) -> str:
        absent = next((path for path in task.creates if not path.exists()), self.marker(task))
        return f"ended, but {absent} did not appear (do all nodes share that folder?)"

    def _explain(self, array: Array, faults: dict[int, str], count: int) -> str:
        first, *others = sorted(faults)
        tries = self.request.retries + 1
        lines = [f"shard {first}/{count} {faults[first]}" + (f", after {tries} tries." if tries > 1 else ".")]
        if said := last_words(array.log(first)):
            lines += [f"{array.log(first)} ends:", *(f"  {line}" for line in said)]
        else:
            lines.append(f"{array.log(first)} says nothing.")
        if others:
            lines.append(f"These shards failed too: {listing([str(shard) for shard in others])}.")
        if shutil.disk_usage(self.folder).free < NEARLY_FULL:
            lines.append(f"The disk that holds {self.folder} is full.")
        return "\n".join([*lines, "Mend that, and run the same command again. Finished shards are kept."])

    @contextmanager
    def _cancelling(self) -> Iterator[None]:
        """Whatever stops us stops the jobs: Ctrl-C, an error, `kill`, or the terminal closing."""
        in_main = threading.current_thread() is threading.main_thread()
        caught = [
            s for s in (signal.SIGTERM, signal.SIGHUP) if in_main and signal.getsignal(s) == signal.SIG_DFL
        ]
        for number in caught:
            signal.signal(number, signal.default_int_handler)
        try:
            yield
        except BaseException:
            try:
                self.engine.cancel()
            except InputError as error:
                log.warning("%s", error)
            raise
        finally:
            for number in caught:
                signal.signal(number, signal.SIG_DFL)


def last_words(path: Path) -> list[str]:
    """The end of what the latest try wrote to its log."""
    lines: list[str] = []
    with suppress(OSError), path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 8192))
        for line in file.read().decode(errors="replace").splitlines():
            lines = [] if line.startswith(START) else [*lines, line] if line.strip() else lines
    return lines[-QUOTED_LINES:]
