"""After any failure, a run recovers or resumes to the model of an unsharded run. It has two passes of two jobs."""

import os
import signal
import subprocess

import pytest

from support.jobs import is_running, needs_slurm, spread, start, succeeds, until


@pytest.fixture
def call(case, here):
    return [*case.reestimate, *spread(2), "-o", "new"]


@pytest.fixture
def is_right(here, unsharded):
    return lambda: (here / "new/hmmdefs").read_bytes() == unsharded


@pytest.fixture
def stuck(call, faults, here):
    """A driver in its second pass, with one job finished and the fourth hanging."""
    faults.plan(4, "hang")
    driver = start(*call)
    faults.job(4)
    until(lambda: list(here.glob("new.jobs/*/*.done")))
    yield driver
    driver.kill()
    driver.communicate()
    faults.release(4)


def test_a_killed_shard_is_tried_again_and_a_second_driver_is_refused(
    robustam, call, stuck, faults, is_right
):
    assert "another run is working here" in robustam.fails(*call)
    os.kill(faults.job(4)[0], signal.SIGKILL)
    assert "Trying again" in succeeds(stuck)
    assert is_right() and faults.started == 5


@pytest.mark.parametrize(
    "way", [signal.SIGKILL, signal.SIGINT, pytest.param(signal.SIGTERM, marks=needs_slurm)]
)
def test_a_stopped_driver_leaves_no_job_and_resumes(robustam, call, stuck, faults, is_right, here, way):
    stuck.send_signal(way)
    assert stuck.wait(120) != 0
    if way != signal.SIGKILL:
        assert not is_running(faults.job(4)[0])
    assert not (here / "new").exists()
    robustam(*call)
    assert not is_running(faults.job(4)[0])
    assert is_right() and faults.started == 5
    assert {path.suffix for path in here.glob("new.jobs/[!.]*")} == {".log", ".sh"}


def test_a_damaged_result_is_made_again(robustam, call, faults, is_right):
    faults.plan(2, "damage")
    robustam(*call)
    assert is_right() and faults.started == 5


def test_sums_in_a_tree_give_the_same_model_and_survive_damage(
    robustam, case, here, faults, is_right, monkeypatch
):
    monkeypatch.setattr("robustam_cli.passes.cluster.runner.FAN_IN", 2)
    monkeypatch.setattr("robustam_cli.passes.cluster.runner.WORTH_A_TREE", 0)
    faults.plan(1, "damage")
    robustam(*case.reestimate, *spread(3), "--retries", 1, "-o", "new")
    assert is_right()
    assert len(list(here.glob("new.jobs/*-sum.sh"))) == 3


def test_the_error_quotes_the_shard_and_mending_it_reruns_no_other(robustam, case, here, faults):
    whole = case.data[3].read_text()
    (here / "mlf").write_text(whole.replace('u39.lab"\n', 'u39.lab"\nabsent\n'))
    call = ["align", *case.model, *case.data[:2], "-I", "mlf", *spread(2), "-o", "out.mlf"]
    message = robustam.fails(*call, "--retries", 1)
    assert "shard 2/2 failed, after 2 tries" in message and '"absent" (utterance u39)' in message
    assert faults.started == 3 and not (here / "out.mlf").exists()
    (here / "mlf").write_text(whole)
    assert robustam(*call)["utterances"] == 40
    assert faults.started == 4


@needs_slurm
def test_a_cancelled_job_is_tried_again(stuck, faults, is_right):
    queued = subprocess.check_output(["squeue", "--noheader", "--format=%A %i"], text=True)
    task = dict(map(str.split, queued.splitlines()))[faults.job(4)[1]]
    subprocess.run(["scancel", task], check=True)
    assert "was cancelled. Trying again" in succeeds(stuck)
    assert is_right() and faults.started == 5


@needs_slurm
def test_a_pre_empted_job_is_tried_again(stuck, faults, is_right):
    subprocess.run(["sbatch", "--partition=urgent", "--nodes=2", "--exclusive", "--wrap=true"], check=True)
    assert "was pre-empted. Trying again" in succeeds(stuck)
    assert is_right() and faults.started == 5


@pytest.fixture
def small_disk(here):
    (disk := here / "disk").mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", disk], capture_output=True
    ).returncode:
        pytest.skip("needs the right to mount a small disk")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


@needs_slurm
def test_a_full_disk_stops_the_run_which_then_resumes(robustam, call, faults, is_right, small_disk):
    call += ["--logs", small_disk / "jobs"]
    faults.plan(4, "hang")
    driver = start(*call)
    faults.job(4)
    until(lambda: list(small_disk.glob("jobs/*/*.done")))
    with pytest.raises(OSError, match="No space"):
        (small_disk / "filler").write_bytes(bytes(4 << 20))
    faults.release(4)
    said = driver.communicate(timeout=120)[0]
    assert driver.returncode == 1 and "No space left on device" in said and "is full" in said
    assert "Traceback" not in said
    (small_disk / "filler").unlink()
    robustam(*call)
    assert is_right() and faults.started == 4 + 2 + 1
