"""Random models, flags and settings give what HTK gives. HTK_SEEDS says how many to draw for each tool."""

import os
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile

from robustam_cli.features.io.parameters import read_parameters

from support.differential import MMFS, Task, assert_same_outputs, assert_same_text, run_both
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
    data = "-I", "phones.mlf", "-S", "scp", "hmmlist"
    traces = run_both(htk, "HERest", "-T", 1, *config, *flags, *MMFS, "-M", "out", *data)
    assert_same_text(*("".join(re.findall(r" (?:Processing|Utterance) .*\n", trace)) for trace in traces))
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


def test_hcompv_by_speaker_and_its_files(htk, seed):
    task = Task(seed, streams=1)
    run_both(htk, "HCompV", "-c", "out", "-k", "*/u%*", "-q", task.pick("m", "mv", "nmv"), "-S", "scp")
    assert_same_outputs()
    run_both(htk, "HCompV", "-c", "out", "-k", "*/u%*", "-S", "scp")
    Path("ours").rename("means")
    config = put(
        Path("config"),
        f"TARGETKIND = {task.pick('USER_Z', 'USER_D_Z')}\nCMEANDIR = means\nCMEANMASK = */u%*\n",
    )
    run_both(htk, "HCompV", "-C", config, "-c", "out", "-k", "*/u%*", "-q", "v", "-S", "scp")
    assert_same_outputs()
    Path("ours").rename("variances")
    dims = 8 if "_D_" in config.read_text() else 4
    put(Path("global"), f"<VARSCALE> {dims}\n{'3.0 ' * dims}\n")
    put(config, config.read_text() + "VARSCALEDIR = variances\nVARSCALEMASK = */u%*\nVARSCALEFN = global\n")
    assert_same_text(*run_both(htk, "HList", "-C", config, "-r", "data/u1.usr", "data/u2.usr"))


def test_hcopy(htk, seed):
    task = Task(seed, files=1)
    for name in "ab":
        samples = np.cumsum(task.rng.normal(0, 99, 8000)) % 4000 - 2000 + task.rng.normal(0, 300, 8000)
        soundfile.write(f"{name}.wav", samples.astype("int16"), 16000)
        put(Path(f"{name}.lab"), "0 1000000 x\n1000000 2350000 y\n2350000 3000000 x\n3000000 4500000 z\n")
    kind = task.pick("MFCC_0_D_A", "MFCC_E_D_Z", "PLP_0_D", "FBANK_E", "LPCEPSTRA_E", "MFCC_D_A_T")
    basic = put(Path("basic"), f"SOURCEFORMAT = WAVE\nTARGETKIND = {kind}\nTARGETRATE = 100000\n")
    config = task.config(
        "NUMCHANS = 24 NUMCEPS = 10", "WINDOWSIZE = 200000", "CEPSCALE = 10", "ZMEANSOURCE = T", "USEPOWER = T",
        "HWAVE: TARGETRATE = 50000", "ENORMALISE = F", "ENORMALIZE = T", "RAWENERGY = F", "PREEMCOEF = 0.9",
        "LOFREQ = 300 HIFREQ = 3400", "SOURCERATE = 1250", "SIMPLEDIFFS = T", "HPARM: DELTAWINDOW = 3",
        "HWAVEFILTER = 'cat $'", "USEHAMMING = F", "SAVEWITHCRC = F", "CEPLIFTER = 0",
    )  # fmt: skip
    cut = task.pick(
        "", "", "-s 1000000 -e -500000", "-n 2 -2 -l out", "-x x 2", "-x y -m 300000", "-l out -s 1200000"
    )
    sources = task.pick(
        ["a.wav"], ["a.wav", "+", "b.wav"]
    )  # HCopy gives wrong times to the labels of a second excerpt.
    run_both(htk, "HCopy", "-C", basic, *config, *cut.split(), *sources, "out/c.mfc")
    mine, theirs = (read_parameters(Path(folder, "c.mfc")) for folder in ("ours", "theirs"))
    assert mine.kind == theirs.kind
    np.testing.assert_allclose(mine.frames, theirs.frames, atol=0.02)
    for path in (*Path("ours").glob("*.lab"), *Path("theirs").glob("*.lab")) * (len(sources) == 1):
        assert Path("ours", path.name).read_text() == Path("theirs", path.name).read_text()


def search_flags(task, styles="SNTWC"):
    return task.flags("-p -3.0", "-s 2.5", "-r 2.0", "-o " + task.pick(*styles), "-y lab")


def test_hvite(htk, seed):
    task = Task(seed, files=4)
    for name in task.sentences:
        put(Path(f"nets/{name}.slf"), task.network())
    search = task.pick(
        "-a -I words.mlf",
        "-a -b END -I words.mlf",
        "-w net",
        "-a -w net",
        "-w net -n 4 2",
        "-w -L nets -X slf",
    )
    flags = search.split() + search_flags(task)
    if "-n" in flags:
        flags += "-o", "ST"  # HVite's first sentence may then have worse times than it has alone.
    elif not task.shape["tee"]:  # HVite cannot give the times of a skipped HMM of several states.
        flags += task.flags("-m", "-f", chance=0.5)
    run_both(htk, "HVite", *flags, *MMFS, "-i", "out/mlf", "-l", "*", "-S", "scp", "dict", "hmmlist")
    for mlf in Path("ours/mlf"), Path("theirs/mlf"):  # Each search keeps other rivals of the best.
        mlf.write_text(re.sub(r"(?m)(?<=///\n)(?:[^.].*\n)*", "", mlf.read_text()))
    assert_same_outputs()


@pytest.mark.parametrize("maker", ["ours", "theirs"])
def test_hlrescore(htk, robustam, seed, maker):
    """Each reads the lattices of the other's HVite, too."""
    task = Task(seed, files=3, marks=True, tee=False)
    flags = task.flags("-m", "-s 2.0", "-q " + task.pick("Atvalr", "tvaldmnr"))
    call = *MMFS, "-n", 4, "-z", "lat", "-l", "out", "-t", 40, "-w", "net", "-S", "scp", "dict", "hmmlist"
    run_both(htk, "HVite", *flags, *call)
    lattices = sorted(Path(maker).rename("lattices").glob("*.lat"))
    text = put(
        Path("text"), "".join(" ".join(task.rng.choice(list(task.words), 4)) + "\n" for _ in range(40))
    )
    robustam("make-lm", text, "--order", task.pick(2, 3), "-o", "lm.arpa")
    flags = (
        search_flags(task, "STW")
        + task.flags("-a 0.5", "-t 9.0", "-d")
        + task.flags("-n lm.arpa", chance=0.6)
    )
    config = put(Path("config"), "STARTWORD = <s>\nENDWORD = </s>\n")
    run_both(htk, "HLRescore", "-C", config, *flags, "-f", "-i", "out/mlf", "dict", *lattices)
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
