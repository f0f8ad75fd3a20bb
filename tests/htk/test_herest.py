import re
from pathlib import Path

import numpy as np
import pytest

from robustam_cli.hmm.io.mmf_reader import read_mmfs
from robustam_cli.hmm.io.occupancies import read_occupancy_rows

from support.comparisons import assert_close, macro_uses, model_in
from support.files import put
from support.front_ends import ours, ours_fails


@pytest.fixture(autouse=True)
def work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def herest(an4, stage, *flags, files=(), run=ours, output="out"):
    Path(output).mkdir(exist_ok=True)
    return run(
        "HERest", "-C", an4.config, *an4.mmfs(stage), "-M", output, *flags, an4.files(stage)[1], *files
    )


def some(an4, labels, chosen=slice(0, 40)):
    return "-I", an4.reference / f"{labels}.mlf", "-S", an4.script(Path("some.scp"), "train", chosen)


def totals(trace):
    lines = r"Reestimation complete - average log prob per frame = (\S+)\n     - total frames seen          = (\S+)\n"
    return [float(number) for number in re.search(lines, trace).groups()]


@pytest.mark.parametrize(
    ("stage", "labels", "result"), [("flat", "phones0", "flat"), ("mix4", "tri", "tied")]
)
def test_a_pass_gives_herests_model_stats_and_trace(an4, stage, labels, result):
    trace = herest(an4, stage, "-T", 1, "-s", "stats", "-I", an4.reference / f"{labels}.mlf", "-S", an4.train)
    theirs, names = an4.reference / "single" / result, an4.files(stage)[1]
    assert totals(trace) == pytest.approx(totals((theirs / "log").read_text()), abs=1e-3)
    assert_close(model_in("out", names), model_in(theirs, names), theirs / "stats")
    for file in ("macros", "hmmdefs"):
        assert macro_uses(f"out/{file}") == macro_uses(theirs / file)
    for mine, other in zip(read_occupancy_rows("stats"), read_occupancy_rows(theirs / "stats"), strict=True):
        assert mine[:3] == other[:3]
        assert mine[3] == pytest.approx(other[3], rel=0.005, abs=0.01)


def test_our_accumulator_merges_with_herests(an4):
    herest(an4, "mix4", "-p", 1, *some(an4, "tri", slice(0, 474)), output="acc")
    assert [path.name for path in Path("acc").iterdir()] == ["HER1.acc"]
    herest(an4, "mix4", "-p", 0, files=["acc/HER1.acc", an4.reference / "single/acc/HER2.acc"])
    names, single = an4.reference / "tiedlist", an4.reference / "single"
    assert_close(model_in("out", names), model_in(single / "merged", names), single / "tied/stats")


def test_herest_merges_our_accumulator_with_its_own(htk, an4):
    herest(an4, "mix4", "-p", 1, *some(an4, "tri", slice(0, 474)), output="acc")
    herest(an4, "mix4", "-p", 0, files=["acc/HER1.acc", an4.reference / "single/acc/HER2.acc"], run=htk)
    names, single = an4.reference / "tiedlist", an4.reference / "single"
    assert_close(model_in("out", names), model_in(single / "merged", names), single / "tied/stats")


def test_an_accumulator_of_means_updates_as_herests_does(an4):
    herest(an4, "mono2", "-u", "mw", "-p", 1, *some(an4, "aligned", slice(0, 474)), output="acc")
    herest(an4, "mono2", "-u", "mw", "-p", 0, files=["acc/HER1.acc"])
    herest(
        an4, "mono2", "-u", "mw", "-p", 0, files=[an4.reference / "single/means/HER1.acc"], output="theirs"
    )
    mine, theirs, before = (model_in(f, None) for f in ("out", "theirs", an4.reference / "mono2"))
    assert_close(mine, theirs)
    assert {row.tobytes() for row in mine.variances} == {row.tobytes() for row in before.variances}


def test_a_dumped_sum_gives_the_model_of_its_parts(own):
    for part, chosen in enumerate((slice(0, 20), slice(20, 40)), 1):
        herest(own, "mix4", "-p", part, *some(own, "tri", chosen), output="acc")
    config = put(Path("conf"), "HEREST:UPDATEMODE = DUMP\n")
    herest(own, "mix4", "-C", config, "-p", 0, files=sorted(Path("acc").iterdir()), output="sum")
    assert [path.name for path in Path("sum").iterdir()] == ["HER0.acc"]
    herest(own, "mix4", "-p", 0, files=["sum/HER0.acc"])
    herest(own, "mix4", *some(own, "tri"), output="whole")
    assert_close(model_in("out", None), model_in("whole", None), tolerance=1e-3)


def test_floors_hold_and_a_least_variance_adds_no_macro(own):
    data, names = some(own, "tri"), own.reference / "tiedlist"
    ours(
        "HERest", "-H", own.reference / "mix4/hmmdefs", "-M", ".", "-v", 3, "-w", 5000, "-m", 1, *data, names
    )
    old, new = read_mmfs(*own.files("mix4")), read_mmfs([Path("hmmdefs")], names)
    changed = ~np.isin(new.means[:, 0], old.means[:, 0])
    assert new.variance_floor is None
    assert new.variances[changed].min() == 3
    assert 0.04 < new.weights[changed].min() <= 0.05


@pytest.mark.parametrize("flags", [("-u", "v"), ("-u", "tm", "-m", 10), ("-v", 3, "-w", 3), ("-B", "-m", 1)])
def test_each_flag_does_what_herests_does(htk, an4, flags):
    data = some(an4, "aligned", slice(0, None, 12))
    herest(an4, "mono2", *flags, *data)
    herest(an4, "mono2", *flags, *data, run=htk, output="theirs")
    assert_close(model_in("out", None), model_in("theirs", None))


def test_labels_are_taken_as_they_stand(own):
    message = herest(own, "mix4", *some(own, "aligned"), run=ours_fails)
    assert re.search(r'aligned.mlf:\d+: "\w+" \(utterance f1_01\) is not in the HMM list', message)
    assert "--dict" not in message


def test_a_pass_that_can_use_no_file_fails(own):
    put(Path("labels/f1_01.txt"), "sil\n" * 200)
    files = [own.features("f1_01")]
    assert "too short" in herest(own, "mono2", "-L", "labels", "-X", "txt", files=files, run=ours_fails)
    assert not list(Path("out").iterdir())


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["-r"], "-r is not supported"), (["-u", "stw"], "semi-tied"), (["-t", -5], "no negative number")],
)
def test_what_is_not_supported_is_named(own, flags, message):
    found = ours_fails(
        "HERest", *flags, *own.mmfs("mono2"), *some(own, "aligned"), own.files("mono2")[1], code=2
    )
    assert message in found
