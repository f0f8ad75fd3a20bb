import errno
import fcntl
import os
import signal
import stat
import subprocess
import sys
import threading

import pytest

from robustam_cli.base import drafts, lock
from robustam_cli.base.errors import InputError
from robustam_cli.base.lock import exclusive
from robustam_cli.base.output import batched, remove, replacing, together, write_folder, write_text
from robustam_cli.base.parallel import ordered_map

from support.files import put

WRITER = """
import ctypes, signal, sys, time
from pathlib import Path
from robustam_cli.base.output import exclusive, replacing
from robustam_cli.base.process import as_program
signal.signal(signal.SIGINT, signal.SIG_DFL)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
with as_program(), exclusive(Path("out"), inside=False), replacing("out") as file:
    file.write(b"half")
    print(flush=True)
    {}
"""


def writer(then="time.sleep(60)"):
    process = subprocess.Popen([sys.executable, "-c", WRITER.format(then)], stdout=subprocess.PIPE)
    process.stdout.readline()
    return process


def names(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*"))


def test_links_stay_and_their_target_keeps_its_permissions(here):
    put(here / "far/real", "old").chmod(0o640)
    (here / "far/near").symlink_to("real")
    (here / "link").symlink_to("far/near")
    (here / "dangling").symlink_to("far/new")
    write_text("link", "new"), write_text("dangling", "made")
    assert (here / "link").is_symlink() and (here / "far/near").is_symlink()
    assert (here / "far/real").read_text() == "new" and (here / "far/new").read_text() == "made"
    assert stat.S_IMODE((here / "far/real").stat().st_mode) == 0o640
    (here / "circle").symlink_to("circle")
    with pytest.raises(InputError, match="circle"):
        write_text("circle", "")


def test_a_pipe_and_a_descriptor_are_written_to(here):
    os.mkfifo("pipe")
    got = []
    reader = threading.Thread(target=lambda: got.append((here / "pipe").read_text()))
    reader.start()
    write_text("pipe", "through")
    reader.join()
    assert got == ["through"] and (here / "pipe").is_fifo()
    with put(here / "log", "before ").open("a") as log:
        (here / "own").symlink_to(f"/dev/fd/{log.fileno()}")
        write_text("own", "after")
    assert (here / "log").read_text() == "before after" and (here / "own").is_symlink()


@pytest.mark.parametrize("count", [3, 100])
def test_every_file_is_synced_before_its_rename_and_many_share_one_sync(here, monkeypatch, count):
    events, replace = [], os.replace
    monkeypatch.setattr(drafts, "_sync", lambda path: events.append(("sync", path)))
    monkeypatch.setattr(drafts, "_sync_file_systems", lambda folders: not events.append(("sync", "all")))
    monkeypatch.setattr(os, "replace", lambda a, b: (events.append(("rename", a)), replace(a, b)))
    with batched():
        list(ordered_map(lambda n: write_text(f"d/{n}", str(n)), range(count), jobs=2))
    first = [kind for kind, _ in events].index("rename")
    synced, renamed = ({path for _, path in part} for part in (events[:first], events[first:-1]))
    assert synced == (renamed if count == 3 else {"all"}) and events[-1] == ("sync", "d")
    assert [(here / f"d/{n}").read_text() for n in range(count)] == list(map(str, range(count)))


def test_files_written_together_change_all_or_not_at_all(here):
    write_folder(here / "d", {"a": "old", "b": "old"})
    for folder in ("d", "new/deep"):
        with pytest.raises(InputError, match="Make room"), together(here / folder):
            write_text(f"{folder}/a", "new"), remove(f"{folder}/b")
            with replacing(f"{folder}/c"):
                raise OSError(errno.ENOSPC, "No space left on device")
    assert names(here) == ["d", "d/a", "d/b"] and (here / "d/a").read_text() == "old"
    (here / "d/a").rename("kept"), (here / "d/a").symlink_to("../kept")
    with together(here / "d"):
        remove("d/a"), remove("d/b"), write_text("d/a", "new")
    assert names(here) == ["d", "d/a", "kept"] and (here / "kept").read_text() == "new"


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGINT, signal.SIGUSR1])
def test_no_draft_outlives_a_signal(here, number):
    put(here / "out", "old")
    with writer() as process:
        process.send_signal(number)
    assert process.returncode == -number
    assert names(here) == ["out"] and (here / "out").read_text() == "old"


def test_a_signal_ends_a_call_that_does_not_return(here):
    stuck = "c, m = ctypes.CDLL(None), ctypes.create_string_buffer(64); c.pthread_mutex_lock(m); print(flush=True)"
    with writer(f"{stuck}; c.pthread_mutex_lock(m)") as process:
        process.stdout.readline()
        process.terminate()
    assert process.returncode in (128 + signal.SIGTERM, -signal.SIGTERM) and names(here) == []


def no_locks(*_):
    raise OSError(errno.ENOLCK, "No locks available")


@pytest.mark.parametrize("flock", [fcntl.flock, no_locks])
def test_a_second_writer_is_refused_until_the_first_is_killed_and_then_tidies_up(here, monkeypatch, flock):
    monkeypatch.setattr(fcntl, "flock", flock)
    with writer() as process:
        with pytest.raises(InputError, match=f"process {process.pid} on"), exclusive(here / "out", False):
            pass
        process.kill()
    assert len(names(here)) == 2
    with exclusive(here / "out", False):
        pass
    assert names(here) == []


def test_locks_are_those_that_nfs_grants(here, monkeypatch):
    """It has exclusive locks only on a regular file that is open for writing."""
    locked = []

    def nfs(descriptor, _):
        mode = fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE
        locked.append(stat.S_ISREG(os.fstat(descriptor).st_mode) and mode != os.O_RDONLY)

    monkeypatch.setattr(fcntl, "flock", nfs)
    with exclusive(here / "d"):
        write_folder(here / "d", {"a": "", "b": ""})
    assert locked == [True, True] and names(here) == ["d", "d/a", "d/b"]


def test_another_nodes_lock_is_taken_over_only_if_locks_reach_that_node(here, monkeypatch):
    put(here / "d/.lock", "0badc0de-7 node9\n"), put(here / "d/sub/.a.0badc0de-7-0.tmp")
    with monkeypatch.context() as patch:
        patch.setattr(lock, "_reaches_all", lambda path: False)
        with pytest.raises(InputError, match=r"7 on node9.*remove .*d/\.lock"), exclusive(here / "d"):
            pass
    with exclusive(here / "d"):
        assert names(here) == ["d", "d/.lock", "d/sub"]


@pytest.mark.parametrize("call", [["--help"], ["inspect", "dict"], ["htk", "HList"], ["--version"]])
def test_a_full_standard_output_is_one_line_of_error(here, call):
    put(here / "dict", "YES y eh s\n")
    script = ["sh", "-c", 'ulimit -f 0; exec "$@" >full', "sh", sys.executable, "-m", "robustam_cli", *call]
    result = subprocess.run(script, stderr=subprocess.PIPE, text=True)
    assert result.returncode == 1 and result.stderr.count("\n") == 1
    assert "standard output: cannot be written" in result.stderr
