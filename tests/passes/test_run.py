import os
import threading
import time

import pytest

from robustam_cli.passes.cluster.slurm import ranges

from support.jobs import needs_slurm, spread, until


def test_each_shard_gets_its_number_and_its_log_and_words_stay_text(robustam, here):
    words = ["$(touch ran)", "`touch ran`", "a'b\"c ;; *", "two\nlines", "../x", "{other}", "%j", "-v"]
    logs = here / "my $(touch ran) %j logs"
    call = ["run", *spread(3), "--logs", logs, "--", "printf", "<%s>", "{shard}", "x{i}", *words]
    assert robustam.run(*call).exit_code == 0
    for shard in (1, 2, 3):
        expected = "".join(f"<{word}>" for word in [f"{shard}/3", f"x{shard}", *words])
        assert (logs / f"001-run.{shard}.log").read_text().endswith(expected)
    assert [path.name for path in here.iterdir()] == [logs.name]


def test_tries_are_bounded_and_finished_shards_wait_for_the_rest(robustam, here):
    script = "echo {i} >>ran; test {i} != 2 -o -e mended || { echo it broke >&2; exit 7; }"
    call = ["run", *spread(3), "--", "sh", "-c", script]
    message = robustam.fails(*call)
    assert "shard 2/3 failed, after 3 tries" in message and "it broke" in message and "status 7" in message
    assert sorted((here / "ran").read_text().split()) == list("12223")
    (here / "mended").touch()
    assert "1 of them now" in robustam.run(*call).stdout
    assert "3 of them now" in robustam.run(*call).stdout


def test_a_changed_input_outdates_the_finished_shards(robustam, here):
    (here / "in").write_text("1\n")
    call = ["run", *spread(2), "--retries", 0, "--", "grep", "{i}", "in"]
    robustam.fails(*call)
    (here / "in").write_text("12\n")
    os.utime(here / "in", (time.time() + 1, time.time() + 1))
    assert "2 of them now" in robustam.run(*call).stdout


def test_a_file_that_shows_late_is_waited_for(robustam, here):
    def show_late():
        until((here / "hidden").exists)
        time.sleep(1)
        (here / "hidden").rename(here / "1.out")

    late = threading.Thread(target=show_late)
    late.start()
    call = ["run", *spread(1), "--retries", 0, "--creates", "{i}.out", "--engine-option"]
    assert robustam.run(*call, "file-wait=60", "--", "touch", "hidden").exit_code == 0
    assert (here / "1.out").exists()
    late.join()
    (here / "1.out").unlink()
    assert "1.out did not appear" in robustam.fails(*call, "file-wait=0.1", "--", "true")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "--shards"),
        (["--shards", 2, "--engine-option", "array=1-5"], "could not follow"),
        (["--shards", 2, "--engine-option", "4G"], "KEY=VALUE"),
        (["--shards", 2, "--engine-option", "max-running=0"], "range"),
        (["--retries", 1], "need --engine"),
    ],
)
def test_a_wrong_call_starts_nothing(robustam, here, options, words):
    assert words in robustam.fails("run", *options, "--", "touch", "ran", code=2)
    assert not list(here.iterdir())


def test_without_slurm_the_message_says_so(robustam, here, monkeypatch):
    monkeypatch.setenv("PATH", str(here))
    assert "sbatch is not on PATH" in robustam.fails("run", "--engine", "slurm", "--shards", 2, "--", "true")


def test_shards_are_listed_as_ranges():
    assert ranges([7, 1, 2, 3, 9, 10]) == "1-3,7,9-10"


@needs_slurm
def test_options_reach_one_job_array(robustam, here):
    given = ["partition=urgent", "memory=300M", "--time=7", "-c 2", "max-running=1"]
    options = [word for option in given for word in ("--engine-option", option)]
    script = (
        "echo $SLURM_ARRAY_JOB_ID $ROBUSTAM_THREADS $(squeue -h -j $SLURM_JOB_ID -t R -o '%P %m %l') >{i}"
    )
    assert robustam.run("run", *spread(2), *options, "--", "sh", "-c", script).exit_code == 0
    first, second = ((here / name).read_text().split() for name in "12")
    assert first[0] == second[0] and first[1:5] == ["2", "urgent", "300M", "7:00"]
    message = robustam.fails("run", *spread(2), "--engine-option", "partition=absent", "--", "true")
    assert "invalid partition" in message
