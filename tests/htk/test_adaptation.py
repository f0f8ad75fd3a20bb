"""HHEd's RC, HERest's -u a and -u p, and HVite's -k."""

import re
from pathlib import Path

import numpy as np
import pytest

from robustam_cli.hmm.io.mmf_reader import read_mmfs
from robustam_cli.hmm.io.regression_tree import read_classes
from robustam_cli.hmm.io.transforms import TransformReader
from robustam_cli.hmm.scorer import transformed
from robustam_cli.model.directory import load_model

from support.comparisons import assert_close, components_by_name, entries, model_in, same_sentences
from support.files import put
from support.front_ends import ours, ours_fails

MASK = "*-%%%%*-b.mfc"
GLOBAL = (
    '~b "global"\n<MMFIDMASK> *\n<PARAMETERS> MIXBASE\n<NUMCLASSES> 1\n<CLASS> 1 {*.state[2-4].mix[1-12]}\n'
)


class Calls:
    """On the first two test speakers, with what HVite recognised as their labels."""

    def __init__(self, an4):
        self.an4, self.adapted, self.names = an4, an4.reference / "adapted", an4.reference / "tiedlist"
        self.model = read_mmfs(*an4.files("mix4"))
        self.common = "-C", an4.config, *an4.mmfs("mix4"), "-h", MASK

    def herest(self, *flags, run=ours, files=slice(0, 26)):
        data = "-I", self.adapted / "first.mlf", "-S", self.an4.script(Path("some.scp"), "test", files)
        return run("HERest", *self.common, *flags, "-J", self.adapted / "classes", *data, self.names)

    def estimate(self, kind, folder, *flags, **more):
        Path(folder).mkdir(exist_ok=True)
        return self.herest("-C", self.adapted / f"{kind}.conf", "-u", "a", "-K", folder, kind, *flags, **more)

    def hvite(self, output, *flags, run=ours, files=slice(0, 26)):
        search = "-w", self.an4.reference / "wdnet", "-t", 250, "-s", 15, "-l", "*", "-i", output
        script = self.an4.script(Path("some.scp"), "test", files)
        rest = "-J", self.adapted / "classes", "-S", script, "-k", self.an4.inputs / "dict", self.names
        return run("HVite", *self.common, *search, *flags, *rest)

    def means(self, path, *folders):
        """Where the transforms take the model's means, in its standard deviations."""
        moved = self.model.means
        for transform in TransformReader(self.model, [self.adapted / "classes", *folders]).read(Path(path)):
            moved = transform.of_rows(moved)
        return moved / np.sqrt(self.model.variances)


@pytest.fixture
def calls(an4, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Calls(an4)


def per_frame(trace):
    return float(re.search(r"average log prob per frame = (\S+)", trace)[1])


def test_the_regression_classes_are_hheds(an4, calls):
    script = put(
        Path("rc.hed"), f'LS "{an4.reference}/mix4/stats"\nRC 8 "rtree"\nRC 4 quiet {{sil.state[2-4].mix}}'
    )
    ours("HHEd", *an4.mmfs("mix4"), "-M", "classes", script, calls.names)
    mine, theirs = (
        read_classes(f / "classes/rtree.tree", calls.model).members for f in (Path(), calls.adapted)
    )
    assert (mine == theirs).mean() > 0.98
    classes = read_classes(Path("classes/quiet.tree"), calls.model).members
    silence = calls.model.components_of(np.array(calls.model.hmm_states[calls.model.logical["sil"]]))
    assert set(np.flatnonzero(classes == classes[silence[0]])) == set(silence)


@pytest.mark.parametrize("kind", ["MLLRMEAN", "CMLLR"])
def test_transforms_are_herests(calls, kind):
    calls.estimate(kind, "xforms")
    assert sorted(path.name for path in Path("xforms").iterdir()) == [f"fcaw.{kind}", f"fjlp.{kind}"]
    for path in Path("xforms").iterdir():
        np.testing.assert_allclose(calls.means(path), calls.means(calls.adapted / path), atol=0.05)


@pytest.mark.parametrize("kind", ["MLLRMEAN", "CMLLR"])
def test_herests_transforms_give_hvites_words_and_scores(calls, kind):
    calls.hvite("out", "-J", calls.adapted / "xforms", kind)
    theirs = entries(calls.adapted / f"{kind}.rec")
    for name, labels in entries("out").items():
        assert [label[:3] for label in labels] == [label[:3] for label in theirs[name]]
        assert [label.score for label in labels] == pytest.approx([x.score for x in theirs[name]], abs=0.1)


def test_map_gives_herests_model(calls):
    calls.herest("-C", calls.adapted / "map.conf", "-u", "pm", "-M", "out", files=slice(0, 13))
    assert_close(model_in("out", None), model_in(calls.adapted / "map", None))


def test_map_of_variances_and_weights_is_herests(htk, calls):
    for folder, run in (("ours", ours), ("theirs", htk)):
        Path(folder).mkdir()
        calls.herest("-C", put(Path("conf"), "HMAP:MAPTAU = 7\n"), "-u", "pmvw", "-M", folder, run=run)
    assert_close(model_in("ours", None), model_in("theirs", None), tolerance=0.003)


def test_one_setting_makes_map_our_smap(robustam, an4, calls):
    config = put(Path("conf"), "HMAP:METHOD = SMAP\n")
    calls.herest("-C", config, "-u", "pmv", "-t", 250, 150, 1000, "-M", "both", files=slice(0, 3))
    calls.herest("-C", config, "-u", "pm", "-t", 250, 150, 1000, "-M", "means", files=slice(0, 3))
    data = "-S", "some.scp", "-I", calls.adapted / "first.mlf", "-C", an4.config
    robustam("align-stats", *an4.model("mix4"), *data, "-o", "x.acc")
    robustam("adapt", *an4.model("mix4"), "--method", "smap", "--stats", "x.acc", "-o", "own")
    both, means = model_in("both", calls.names), model_in("means", calls.names)
    assert_close(both, load_model([Path("own")]).hmms, tolerance=1e-3)
    assert_close(means, both.with_gaussians(both.means, calls.model.variances), tolerance=1e-6)
    assert (both.means != calls.model.means).all(axis=1).mean() > 0.99  # MAP leaves unseen Gaussians alone.


def tutorial(calls, folder, run):
    """A global transform, a tree of them aligned through it, one on top of CMLLR, and a pass of adaptive training."""
    put(Path(folder, "global"), GLOBAL)
    config = put(Path("conf"), "HADAPT:BASECLASS = global\nHADAPT:KEEPXFORMDISTINCT = T\nHADAPT:TRACE = 0\n")
    through = "-a", "-J", calls.adapted / "xforms", "CMLLR", "-E", calls.adapted / "xforms", "CMLLR"
    traces = [
        calls.herest("-T", 1, "-C", config, "-u", "a", "-K", folder, "one", "-J", folder, run=run),
        calls.estimate("MLLRMEAN", folder, "-T", 1, "-a", "-J", folder, "one", run=run),
        calls.estimate("MLLRMEAN", f"{folder}/child", "-T", 1, *through, run=run),
        calls.herest("-T", 1, *through, "-u", "m", "-M", folder, run=run),
    ]
    return [per_frame(trace) for trace in traces]


def test_each_step_of_the_tutorial_raises_the_likelihood(calls):
    plain, through_global, through_cmllr, training = tutorial(calls, "ours", ours)
    assert through_global > plain + 1
    assert training == through_cmllr > plain + 1
    assert '<PARENTXFORM>~a "fcaw.CMLLR"' in Path("ours/child/fcaw.MLLRMEAN").read_text()


def test_each_step_of_the_tutorial_is_htks(htk, calls):
    assert tutorial(calls, "ours", ours) == pytest.approx(tutorial(calls, "theirs", htk), abs=0.01)
    for name in ("fcaw.one", "fjlp.MLLRMEAN", "child/fcaw.MLLRMEAN"):
        mine, theirs = (
            calls.means(f"{side}/{name}", calls.adapted / "xforms") for side in ("ours", "theirs")
        )
        np.testing.assert_allclose(mine, theirs, atol=0.05)
    mine, theirs = (model_in(side, calls.names) for side in ("ours", "theirs"))
    a, b = (m.component_gaussians[components_by_name(m, theirs.logical)] for m in (mine, theirs))
    errors = np.abs(mine.means[a] - theirs.means[b]) / np.sqrt(theirs.variances[b])
    assert (
        np.percentile(errors.max(axis=1), 95) < 0.01
    )  # HERest moves even a Gaussian that has all but no data.
    for flags in (("-J", "ours", "one"), ("-J", "ours/child", "MLLRMEAN", "-J", calls.adapted / "xforms")):
        calls.hvite("ours.rec", *flags, files=slice(0, 3))
        calls.hvite("theirs.rec", *flags, files=slice(0, 3), run=htk)
        assert same_sentences("ours.rec", "theirs.rec") == 3


def test_other_peoples_settings_write_each_speakers_model(shared, calls):
    calls.herest("-C", shared / "wild/htk-br/adapt.rc", "-u", "a", "-K", "out", "mllr")
    chain = TransformReader(calls.model, [calls.adapted / "classes"]).read(Path("out/fcaw.mllr"))
    saved = read_mmfs([Path("out/macros.fcaw.mllr"), Path("out/hmmdefs.fcaw.mllr")], calls.names)
    assert_close(saved, transformed(calls.model, chain).model, tolerance=1e-3)


def test_too_little_speech_gives_the_identity(calls):
    calls.estimate("CMLLR", "out", "-l", 1)
    np.testing.assert_allclose(
        calls.means("out/fcaw.CMLLR"), calls.model.means / np.sqrt(calls.model.variances), 1e-6
    )


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("TRANSKIND = MLLRCOV", "TRANSKIND = MLLRCOV is not supported"),
        ("MLLRDIAGCOV = T", "MLLRDIAGCOV = T is not supported"),
        ('BLOCKSIZE = "IntVec 3 13"', "is malformed"),
        ("REGTREE = other", 'there is no "other"'),
    ],
)
def test_a_setting_that_cannot_be_heeded_is_named(calls, setting, message):
    config = put(Path("conf"), f"HADAPT:{setting}\n")
    assert message in calls.estimate("MLLRMEAN", "out", "-C", config, run=ours_fails)
    assert not list(Path("out").iterdir())


def test_a_missing_transform_is_an_error(calls):
    assert 'there is no "fcaw.other"' in calls.hvite(
        "out", "-J", calls.adapted / "xforms", "other", run=ours_fails
    )
