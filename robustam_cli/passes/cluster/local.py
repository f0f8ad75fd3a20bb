"""Jobs as processes of this machine."""

import os
import signal
import subprocess
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

from robustam_cli.base.parallel import THREADS_VARIABLE, available_cores
from robustam_cli.passes.cluster.engine import Array, Ending, Request

# A job has a process group of its own, and ends it when our end of its input closes: even if we are killed.
TETHERED = 'exec 3<&0; (trap "" TERM; read -r _ <&3; kill -s KILL 0) & exec sh "$@" </dev/null 3<&-'
GRACE = 3.0  # seconds between asking a job to stop and killing it


class Local:
    longest_pause = 0.05

    def __init__(self, request: Request) -> None:
        self.default_shards = self._cores = request.jobs or available_cores()
        self._slots = min(self._cores, request.max_running or self._cores)
        self._patience = request.file_wait or 0.0
        self._waiting: deque[tuple[Array, int, int]] = deque()
        self._running: dict[int, subprocess.Popen[bytes]] = {}

    def submit(self, array: Array, shards: Sequence[int]) -> None:
        threads = self._cores // min(self._slots, len(shards) + len(self._waiting) + len(self._running))
        self._waiting += ((array, shard, threads) for shard in shards)
        self._start()

    def ended(self) -> dict[int, Ending]:
        endings = {}
        for shard in [shard for shard, process in self._running.items() if process.poll() is not None]:
            status = self._reap(shard)
            fault = f"was killed by signal {-status}" if status < 0 else "failed"
            endings[shard] = Ending(fault) if status else Ending(None, self._patience)
        self._start()
        return endings

    def release(self) -> None:
        self._waiting.clear()
        deadline = time.monotonic() + GRACE
        for shard, process in list(self._running.items()):
            with suppress(subprocess.TimeoutExpired):
                process.wait(max(0.0, deadline - time.monotonic()))
            self._reap(shard)

    def cancel(self) -> None:
        for process in self._running.values():
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGTERM)
        self.release()

    def _start(self) -> None:
        while self._waiting and len(self._running) < self._slots:
            array, shard, threads = self._waiting.popleft()
            with array.log(shard).open("ab") as log:
                self._running[shard] = subprocess.Popen(
                    ["sh", "-c", TETHERED, "sh", array.script, str(shard)],
                    stdin=subprocess.PIPE,
                    stdout=log,
                    stderr=log,
                    env=os.environ | {THREADS_VARIABLE: str(threads)},
                    start_new_session=True,
                )

    def _reap(self, shard: int) -> int:
        process = self._running.pop(shard)
        assert process.stdin
        process.stdin.close()
        return process.wait()
