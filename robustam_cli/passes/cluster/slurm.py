"""Jobs as Slurm's job arrays, through sbatch, squeue and scancel."""

import hashlib
import logging
import os
import shutil
import subprocess
import time
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from robustam_cli.base.errors import InputError
from robustam_cli.passes.cluster.engine import Array, Ending, Request

log = logging.getLogger(__name__)

FILE_WAIT = 90.0  # NFS may remember for 60 s that a file is absent.
FORGOTTEN_WAIT = 10.0  # for a job that Slurm no longer lists, which is what cancelling a waiting one does
SILENCE = 900.0  # seconds for which the controller may fail to answer
CANCEL_WAIT = 120.0
QUERY_PAUSES = (0.5, 30.0)  # The controller serves everyone, so the longer we wait the less we ask.
FAULTS = {
    "FAILED": "failed",
    "CANCELLED": "was cancelled",
    "PREEMPTED": "was pre-empted",
    "NODE_FAIL": "lost its node",
    "BOOT_FAIL": "lost its node",
    "DEADLINE": "missed its deadline",
    "TIMEOUT": "ran out of time (raise --engine-option time=MINUTES, or --shards)",
    "OUT_OF_MEMORY": "ran out of memory (raise --engine-option mem=SIZE)",
}


class Slurm:
    """All jobs of one folder have one name, by which a later run finds those of a run that was killed."""

    default_shards = 16
    longest_pause = 2.0

    def __init__(self, request: Request, folder: Path) -> None:
        if missing := [tool for tool in ("sbatch", "squeue", "scancel") if not shutil.which(tool)]:
            raise InputError(f"{missing[0]} is not on PATH. Run this on a login node, or use --engine local.")
        self._request = request
        self._patience = FILE_WAIT if request.file_wait is None else request.file_wait
        self._name = "robustam-" + hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:12]
        self._ours = [f"--name={self._name}", f"--user={os.getuid()}"]
        self._jobs: dict[int, str] = {}  # the array that each shard is in
        self._submitted = self._asked = self._answered = 0.0

    def submit(self, array: Array, shards: Sequence[int]) -> None:
        throttle = f"%{self._request.max_running}" if self._request.max_running else ""
        logs = str(array.script.with_suffix(""))
        if "\\" in logs:
            raise InputError("Slurm cannot write logs to a path with a backslash. Give --logs another.", logs)
        answer = _call(
            "sbatch",
            *("--export=ALL", "--no-requeue", f"--cpus-per-task={self._request.jobs or 1}"),
            *self._request.options,
            *("--parsable", f"--job-name={self._name}", f"--array={ranges(shards)}{throttle}"),
            *("--open-mode=append", f"--output={logs.replace('%', '%%')}.%a.log", str(array.script)),
        )
        if answer.returncode or not answer.stdout.split():
            raise InputError(
                f"Slurm refused the job: {answer.stderr.strip()}\nCheck --engine-option and --shards."
            )
        job = answer.stdout.split()[-1].partition(";")[0]
        log.debug("Job %s runs shards %s of %s", job, ranges(shards), array.script)
        self._jobs |= dict.fromkeys(shards, job)
        self._submitted = self._asked = self._answered = time.monotonic()

    def ended(self) -> dict[int, Ending]:
        now = time.monotonic()
        if now - self._asked < min(max((now - self._submitted) / 10, QUERY_PAUSES[0]), QUERY_PAUSES[1]):
            return {}
        self._asked, answer = now, self._queue("--states=all")
        if answer.returncode:
            if now - self._answered > SILENCE:
                raise InputError(f"Slurm does not answer: {answer.stderr.strip()}\nRun again to resume.")
            log.warning("Slurm does not answer, so we wait: %s", answer.stderr.strip())
            return {}
        self._answered = now
        states = dict(line.split()[:2] for line in answer.stdout.splitlines() if len(line.split()) > 1)
        endings = {}
        for shard, job in list(self._jobs.items()):
            if ending := self._ending(states.get(f"{job}_{shard}")):
                endings[shard] = ending
                del self._jobs[shard]
        return endings

    def release(self) -> None:
        self._jobs.clear()

    def cancel(self) -> None:
        self.release()
        deadline = time.monotonic() + CANCEL_WAIT
        while (answer := self._queue()).stdout.strip() or answer.returncode:
            if answer.returncode or time.monotonic() > deadline:
                raise InputError(
                    f"Slurm {'does not answer' if answer.returncode else 'has not stopped the jobs'}. "
                    f"Stop any that are left with `scancel --name {self._name}`.\n{answer.stderr}".strip()
                )
            _call("scancel", *self._ours)
            time.sleep(QUERY_PAUSES[0])

    def _ending(self, state: str | None) -> Ending | None:
        if state is None:
            return Ending("left the queue", min(self._patience, FORGOTTEN_WAIT))
        if state == "COMPLETED":
            return Ending(None, self._patience)
        return Ending(FAULTS[state]) if state in FAULTS else None

    def _queue(self, *options: str) -> subprocess.CompletedProcess[str]:
        return _call("squeue", *self._ours, "--all", "--array", "--noheader", "--format=%i %T", *options)


def ranges(numbers: Sequence[int]) -> str:
    """1-3,7 for 1, 2, 3 and 7."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(sorted(numbers)), lambda p: p[1] - p[0]))
    return ",".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def _call(*command: str) -> subprocess.CompletedProcess[str]:
    """The user's own defaults for squeue and scancel could hide our jobs."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("SQUEUE_", "SCANCEL_"))}
    return subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", env=environment
    )
