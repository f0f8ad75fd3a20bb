"""Jobs as Slurm's job arrays, through sbatch, squeue and scancel."""

import hashlib
import logging
import os
import re
import shutil
import subprocess
import time
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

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
# What sbatch says when the controller is busy or away. The job may have reached it all the same.
TRANSIENT = re.compile(
    r"timed out|unable to contact|temporarily|zero bytes were transmitted|connection (refused|reset|failure)"
    r"|communication.*failure|transport endpoint|unexpected m(essage|sg)|standby mode|try again",
    re.IGNORECASE,
)
# Reasons for pending: those of any busy cluster, and those that no waiting cures. Others need someone's help.
ORDINARY = re.compile(
    r"None|Priority|Resources|BeginTime|Dependency|Reservation|JobArrayTaskLimit|Licenses|Prolog|Cleaning"
    r"|WaitingForScheduling|SchedDefer|(?!.*(Minutes|Wall)).*(Grp|PerUser|PerAccount|MaxJobs).*|"
)
HOPELESS = re.compile(
    r"Partition(Config|TimeLimit|NodeLimit)|DependencyNeverSatisfied|BadConstraints|Invalid(Account|QOS)"
    r"|(Account|QOS)NotAllowed|MaxMemPerLimit|ReservationDeleted|QOSMin.*|(QOS|Assoc)Max.*Per(Job|Node).*"
)
HOPELESS_WAIT = 10.0  # Slurm may give such a reason for a moment, while it tries a job's partitions in turn.
ORDINARY_WAIT = 60.0  # seconds after which even an ordinary reason is told
OTHER_CLUSTER = (
    "would send the jobs to a cluster where we could not follow them. "
    "Name just one, in SLURM_CLUSTERS, which squeue and scancel heed too."
)
LISTED = re.compile(r"^ *([0-9]+)(?:_([0-9]+))?\S* +([A-Z_]+) *(.*?) *$", re.MULTILINE)


class Listed(NamedTuple):
    """A line of squeue's."""

    array: str
    shard: str
    state: str
    reason: str


class Slurm:
    """All jobs of one folder have one name, by which a later run finds those of a run that was killed."""

    default_shards = 16
    longest_pause = 2.0

    def __init__(self, request: Request, folder: Path) -> None:
        if missing := [tool for tool in ("sbatch", "squeue", "scancel") if not shutil.which(tool)]:
            raise InputError(f"{missing[0]} is not on PATH. Run this on a login node, or use --engine local.")
        _check_cluster(request.options)
        self._request = request
        self._patience = FILE_WAIT if request.file_wait is None else request.file_wait
        self._name = "robustam-" + hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:12]
        self._ours = [f"--name={self._name}", f"--user={os.getuid()}"]
        self._jobs: dict[int, str] = {}  # the array that each shard is in
        self._known: set[str] | None = None  # the arrays of our name, whether this run's or an earlier one's
        self._reasons: dict[str, float] = {}  # since when shards have been pending for each
        self._told: set[str] = set()
        self._submitted = self._asked = self._answered = 0.0

    def submit(self, array: Array, shards: Sequence[int]) -> None:
        """If sbatch gets no answer, the job is looked for. Only if it is not there is it made void and sent again."""
        self._answered = time.monotonic()
        if self._known is None:
            self._known = {line.array for line in self._awaited_listing()}
        pause, deadline = 2 * QUERY_PAUSES[0], time.monotonic() + SILENCE
        while True:
            void = array.script.with_suffix(f".{os.urandom(4).hex()}.void")
            answer = _call("sbatch", *self._options(array, shards), str(array.script), "", str(void))
            said = answer.stderr.strip()
            if jobs := [] if answer.returncode else re.findall(r"^([0-9]+)(?:;.*)?$", answer.stdout, re.M):
                break
            if not TRANSIENT.search(said):
                raise InputError(f"Slurm refused the job: {said}\nCheck --engine-option and --shards.")
            log.warning("Slurm does not answer, so we wait: %s", said)
            time.sleep(pause)
            if jobs := [line.array for line in self._awaited_listing() if line.array not in self._known]:
                break
            void.touch()
            if time.monotonic() > deadline:
                raise InputError(f"Slurm does not answer: {said}\nRun again to resume.")
            pause = min(2 * pause, QUERY_PAUSES[1])
        log.debug("Job %s runs shards %s of %s", jobs[-1], ranges(shards), array.script)
        self._known.add(jobs[-1])
        self._jobs |= dict.fromkeys(shards, jobs[-1])
        self._submitted = self._asked = self._answered = time.monotonic()

    def _options(self, array: Array, shards: Sequence[int]) -> list[str]:
        throttle = f"%{self._request.max_running}" if self._request.max_running else ""
        logs = str(array.script.with_suffix(""))
        if "\\" in logs:
            raise InputError("Slurm cannot write logs to a path with a backslash. Give --logs another.", logs)
        return [
            *("--export=ALL", "--no-requeue", f"--cpus-per-task={self._request.jobs or 1}"),
            *self._request.options,
            *("--parsable", f"--job-name={self._name}", f"--array={ranges(shards)}{throttle}"),
            *("--open-mode=append", f"--output={logs.replace('%', '%%')}.%a.log"),
        ]

    def ended(self) -> dict[int, Ending]:
        now = time.monotonic()
        if now - self._asked < min(max((now - self._submitted) / 10, QUERY_PAUSES[0]), QUERY_PAUSES[1]):
            return {}
        self._asked = now
        if (listing := self._listing()) is None:
            return {}
        if self._known is not None and (late := {line.array for line in listing} - self._known):
            _call("scancel", *late)  # They are void, and would only wait in the queue.
            self._known |= late
        lines = {(line.array, line.shard): line for line in listing}
        ours = {shard: lines.get((job, str(shard))) for shard, job in self._jobs.items()}
        self._check_pending({line.reason for line in ours.values() if line and line.state == "PENDING"}, now)
        endings = {}
        for shard, line in ours.items():
            if ending := self._ending(line.state if line else None):
                endings[shard] = ending
                del self._jobs[shard]
        return endings

    def _check_pending(self, reasons: set[str], now: float) -> None:
        self._reasons = {reason: self._reasons.get(reason, now) for reason in sorted(reasons)}
        for reason, since in self._reasons.items():
            if (
                HOPELESS.fullmatch(reason)
                and now - since >= HOPELESS_WAIT
                and not self._has_other_partitions()
            ):
                raise InputError(
                    f"Slurm can never start the jobs, and gives the reason {reason}. Ask for what the partition "
                    "and your account allow, with -j and --engine-option (time, mem, partition)."
                )
            is_ordinary = ORDINARY.fullmatch(reason)
            if reason not in self._told and (not is_ordinary or now - since >= ORDINARY_WAIT):
                self._told.add(reason)
                level = logging.INFO if is_ordinary else logging.WARNING
                log.log(level, "Slurm keeps the jobs waiting, and gives the reason %s.", reason)

    def _has_other_partitions(self) -> bool:
        """A job in several partitions shows the reason of only one."""
        return "," in _call("squeue", *self._ours, "--all", "--noheader", "--format=%P").stdout

    def _listing(self) -> list[Listed] | None:
        """None if the controller does not answer."""
        answer, now = self._queue("--states=all"), time.monotonic()
        if not answer.returncode:
            self._answered = now
            return [Listed(*fields) for fields in LISTED.findall(answer.stdout)]
        said = answer.stderr.strip()
        if now - self._answered > SILENCE or not (self._known is not None or TRANSIENT.search(said)):
            raise InputError(f"Slurm does not answer: {said}\nRun again to resume.")
        log.warning("Slurm does not answer, so we wait: %s", said)
        return None

    def _awaited_listing(self) -> list[Listed]:
        pause = QUERY_PAUSES[0]
        while (listing := self._listing()) is None:
            time.sleep(pause := min(2 * pause, QUERY_PAUSES[1]))
        return listing

    def release(self) -> None:
        self._jobs.clear()

    def cancel(self) -> None:
        self.release()
        deadline = time.monotonic() + CANCEL_WAIT
        while LISTED.search((answer := self._queue()).stdout) or answer.returncode:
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
        return _call("squeue", *self._ours, "--all", "--array", "--noheader", "--format=%i %T %r", *options)


def _check_cluster(options: Sequence[str]) -> None:
    followed = os.environ.get("SLURM_CLUSTERS", "")
    if option := next((o for o in options if re.match(r"--clusters?(=|$)|-M", o)), None):
        raise InputError(f"--engine-option {option} {OTHER_CLUSTER}")
    for variable in ("SLURM_CLUSTERS", "SBATCH_CLUSTERS"):
        if (value := os.environ.get(variable)) and (value != followed or "," in value or value == "all"):
            raise InputError(f"{variable}={value} {OTHER_CLUSTER}")


def ranges(numbers: Sequence[int]) -> str:
    """1-3,7 for 1, 2, 3 and 7."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(sorted(numbers)), lambda p: p[1] - p[0]))
    return ",".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def _call(*command: str) -> subprocess.CompletedProcess[str]:
    """The user's own defaults for squeue and scancel could hide our jobs, and sbatch must not wait for them."""
    environment = {k: v for k, v in os.environ.items() if not re.match("SQUEUE_|SCANCEL_|SBATCH_WAIT$", k)}
    return subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", env=environment
    )
