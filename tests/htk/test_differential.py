"""Random models, flags and settings give what HTK gives. HTK_SEEDS says how many to draw for each tool."""

import os
import re
from pathlib import Path

import pytest

from support.differential import MMFS, Task, assert_same_outputs, run_both
from support.files import put
from support.front_ends import ours

SAVING = ("SAVEBINARY = T", "NATURALWRITEORDER = T", "ENORMALIZE = T", "HWAVE: SAVEWITHCRC = F")


@pytest.fixture(params=range(int(os.environ.get("HTK_SEEDS", "12"))))
def seed(request, htk, here):
    return request.param


def test_herest(htk, seed):
    """HERest's likelihoods are wrong with several streams, and where a mixture of several has a ~m."""
    task = Task(seed, streams=1)
    if "m" in task.shape["share"]:
        task = Task(seed, streams=1, components=1)
    flags = task.flags("-B", "-v 0.9", "-w 9000", "-s out/stats", f"-m {task.pick(1, 8, 20)}")
    flags += task.flags("-u " + task.pick("m", "v", "mv", "tw", "vw", "tmw"))
    config = task.config(*SAVING)
    run_both(htk, "HERest", *config, *flags, *MMFS, "-M", "out", "-I", "phones.mlf", "-S", "scp", "hmmlist")
    assert_same_outputs(
        tolerance=0.03 if task.shape["tee"] else 0.005
    )  # HERest misses a few paths through a tee.


@pytest.mark.parametrize("setting", ["BINARYACCFORMAT = F", "NATURALWRITEORDER = T"])
def test_accumulators_pass_both_ways(htk, seed, setting):
    Task(seed, streams=1, tee=False, unshared="mu")
    call = "-C", put(Path("config"), f"{setting}\nHSHELL: NATURALREADORDER = T\n"), *MMFS, "-M", "out"
    run_both(htk, "HERest", *call, "-p", 1, "-I", "phones.mlf", "-S", "scp", "hmmlist")
    if "ACC" in setting:
        assert_same_outputs(tolerance=0.02)
    files = [Path(folder, "HER1.acc").rename(f"{folder}.acc") for folder in ("ours", "theirs")]
    run_both(htk, "HERest", *call, "-p", 0, "hmmlist", *files)
    assert_same_outputs()


def test_hrest(htk, seed):
    task = Task(seed, hmms=1, tee=False, unshared="u")
    flags = task.flags("-v 0.9", "-w 9000", "-u " + task.pick("m", "mv", "tw", "tmw"))
    run_both(htk, "HRest", *flags, "-i", task.pick(1, 2), *MMFS, "-M", "out", "-S", "scp", "a")
    assert_same_outputs()


def test_hinit(htk, seed):
    task = Task(seed, hmms=1, tee=False, skips=False, components=1, unshared="uv")
    flags = task.flags("-v 0.9", "-u mv") + (["-n"] if task.shape["share"] else [])
    run_both(htk, "HInit", *flags, "-i", task.pick(1, 2), *MMFS, "-M", "out", "-S", "scp", "a")
    assert_same_outputs()


def test_hcompv(htk, seed):
    task = Task(seed, tee=False)
    flags = task.flags("-m", "-f 0.01", "-v 1.9", "-B")
    run_both(htk, "HCompV", *task.config(*SAVING), *flags, *MMFS, "-M", "out", "-S", "scp", "a")
    assert_same_outputs()


def edit(task, number):
    pick = task.pick
    hmms = pick("*", "(a,b)", "(c,a)", "b")
    states = f"{hmms}.state[{pick('2', '2-4', '2-3')}]"
    mixtures = f"{states}.stream[{pick(1, task.model.streams)}].mix"
    gaussians = f"{mixtures}[{pick('1', '1-3')}]"
    items = pick(states, f"{hmms}.transP", gaussians, f"{gaussians}.mean", f"{gaussians}.cov")
    # On parts that hold other macros, or are tied already, these may leave other names than HTK's.
    plain = number == 0 and not set("tmuvw") & set(task.shape["share"])
    sharing = (
        f"TI new {{{items}}}",
        f"UT {{{items}}}",
        f"MM made_ {{{states}}}",
        f"MD {pick(1, 2)} {{{mixtures}}}",
    )
    return pick(
        *sharing * 4 * plain,
        f"MU {pick(2, 4, '+1')} {{{mixtures}}}",
        f"AT {pick('2 3', '2 4')} 0.2 {{{hmms}.transP}}",
        f"{pick('NC 2', 'TC 0.9')} cluster{number}_ {{{hmms}.state[2]}}",
        "CO out/list",
        "CL cloned",
    )


def test_hhed(htk, seed):
    task = Task(seed, uneven=False, unshared="tmuvw" * (seed % 2))
    put(Path("cloned"), "".join(f"{name}\nx-{name}+y\n" for name in task.model.hmm_names))
    script = put(
        Path("script"), "".join(f"{edit(task, number)}\n" for number in range(task.pick(1, 1, 2, 3)))
    )
    print(script.read_text())
    flags = task.flags("-B", "-w out/all")
    run_both(
        htk,
        "HHEd",
        *task.config(*SAVING),
        *flags,
        *MMFS,
        *([] if "-w" in flags else ["-M", "out"]),
        script,
        "hmmlist",
    )
    for folder in ("ours", "theirs") * 2:  # HHEd keeps some macros that its edits leave unused.
        mmfs = [word for path in sorted(Path(folder).glob("[ahm]*"), reverse=True) for word in ("-H", path)]
        names = re.findall(rb'~h "(.+?)"', b"".join(path.read_bytes() for path in mmfs[1::2]))
        ours("HHEd", *mmfs, os.devnull, put(Path("names"), b"\n".join(names)))
    assert_same_outputs()
