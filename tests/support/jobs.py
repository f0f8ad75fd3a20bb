"""Running jobs in tests: on Slurm under tests/passes/with_slurm.sh, and otherwise here."""

import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest

ENGINE = "slurm" if os.environ.get("ROBUSTAM_TEST_SLURM") else "local"
needs_slurm = pytest.mark.skipif(ENGINE != "slurm", reason="needs the Slurm of `make test-cluster`")


def spread(shards):
    """With as many threads as shards, the local engine runs them all at once, as the test's Slurm does."""
    return ["--engine", ENGINE, "--shards", shards, *(["-j", shards] if ENGINE == "local" else [])]


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
    return state.strip()[:1] not in ("", "Z")


def start(*args):
    """A driver in a process of its own. It hears Ctrl-C even if the tests run in the background, and so do not."""
    call = [sys.executable, "-m", "robustam_cli", *map(str, args)]
    hearing = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    return subprocess.Popen(
        call, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, preexec_fn=hearing
    )


def succeeds(driver):
    said = driver.communicate(timeout=120)[0]
    assert driver.returncode == 0, said
    return said


class Faults:
    """Jobs are numbered from 1, in the order that they start."""

    def __init__(self, folder, monkeypatch):
        self.folder = folder
        folder.mkdir()
        monkeypatch.setenv("FAULTS", str(folder))
        monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent / "faults"), prepend=os.pathsep)

    @property
    def started(self):
        return len(list(filter(Path.is_symlink, self.folder.iterdir())))

    def plan(self, number, fault):
        (self.folder / f"{number}.{fault}").touch()

    def release(self, number):
        (self.folder / f"{number}.hang").unlink()

    def job(self, number):
        """Its process and its Slurm job, once it has started."""
        until((self.folder / f"{number}.job").is_symlink)
        pid, job = str((self.folder / f"{number}.job").readlink()).split()
        return int(pid), job
