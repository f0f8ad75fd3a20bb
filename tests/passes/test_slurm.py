"""What only a real Slurm can show. `make test-cluster` starts one."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from robustam_cli.model.directory import load_model
from robustam_cli.passes.cluster import slurm

from support.files import put
from support.jobs import needs_slurm, spread, start, succeeds

pytestmark = needs_slurm

NODE = Path(__file__).with_name("slurm_node.sh")
SAMPLES = Path(__file__).parents[2] / "data_samples"
NOTE = ["run", *spread(2), "--retries", 0, "--", "sh", "-c", "echo {i} >>ran; sleep 2"]


def test_training_survives_the_death_of_a_node_during_a_pass(robustam, here, faults):
    robustam("prepare", SAMPLES / "test/voice_f3", "-o", "data")
    robustam("feats", "--data", "data")
    call = ["train", "--data", "data", "--dict", SAMPLES / "dict", "--max-gaussians", 1]
    robustam(*call, "-o", "local")
    faults.plan(6, "hang")
    driver = start(*call, *spread(2), "-o", "spread")
    queue = ["squeue", "--noheader", "--format=%A %N"]
    job = faults.job(6)[1]
    node = dict(line.split() for line in subprocess.check_output(queue, text=True).splitlines())[job]
    subprocess.run([NODE, "kill", node], check=True)
    try:
        assert "lost its node. Trying again" in succeeds(driver)
    finally:
        driver.kill()
        subprocess.run([NODE, "start", node], check=True)
    logs = "".join(log.read_text() for log in here.glob("spread.jobs/*.log"))
    assert "Started on node1" in logs and "Started on node2" in logs
    assert (here / "spread/trees").read_bytes() == (here / "local/trees").read_bytes()
    ours, theirs = (load_model([here / name]).hmms for name in ("spread", "local"))
    for part in ("means", "variances", "weights"):
        np.testing.assert_allclose(getattr(ours, part), getattr(theirs, part), rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize(
    ("first", "second", "arrays"),
    [(":", ":", 1), ('"$real" "$@" >>jobs', ":", 1), ('printf "%s\\0" "$@" >late', 'xargs -0 "$real" <late >>jobs', 2)],
    ids=["lost", "unanswered", "late"],
)  # fmt: skip
def test_a_timed_out_sbatch_runs_each_shard_once(robustam, here, monkeypatch, first, second, arrays):
    script = f"""#!/bin/sh
        real={shutil.which("sbatch")}
        if mkdir asked 2>/dev/null; then
          {first}
          echo "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation" >&2
          exit 1
        fi
        {second}
        "$real" "$@" | tee -a jobs"""
    put(here / "bin/sbatch", script).chmod(0o755)
    monkeypatch.setenv("PATH", str(here / "bin"), prepend=os.pathsep)
    result = robustam.run(*NOTE)
    assert result.exit_code == 0 and "Socket timed out" in result.stderr
    assert sorted((here / "ran").read_text().split()) == ["1", "2"]
    assert len((here / "jobs").read_text().split()) == arrays


def test_a_job_that_can_never_start_is_reported_and_cancelled(robustam, here, monkeypatch):
    monkeypatch.setattr(slurm, "HOPELESS_WAIT", 0.5)
    options = ["--engine-option", "partition=short", "--engine-option", "time=60"]
    message = robustam.fails("run", *spread(2), *options, "--", "true")
    assert "can never start the jobs, and gives the reason PartitionTimeLimit" in message
    assert not subprocess.check_output(["squeue", "--noheader", "--partition=short"])


def test_a_held_job_is_reported_and_waited_for(here):
    driver = start("run", *spread(1), "--engine-option", "hold", "--", "true")
    assert "gives the reason JobHeldUser" in driver.stdout.readline()
    held = subprocess.check_output(["squeue", "--noheader", "--states=pending", "--format=%F"], text=True)
    subprocess.run(["scontrol", "release", held.strip()], check=True)
    succeeds(driver)


def test_another_cluster_is_refused_before_any_job(robustam, here, monkeypatch):
    assert "in SLURM_CLUSTERS" in robustam.fails("run", "--engine-option", "cluster=far", *NOTE[1:])
    monkeypatch.setenv("SBATCH_CLUSTERS", "far")
    assert "SBATCH_CLUSTERS=far would send" in robustam.fails(*NOTE)
    assert not list(here.iterdir())
