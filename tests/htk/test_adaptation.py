"""HHEd's RC, HERest's -u a and -u p, and HVite's -k."""

import os
import re
import shutil
from contextlib import chdir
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

GLOBAL = (
    '~b "global"\n<MMFIDMASK> *\n<PARAMETERS> MIXBASE\n<NUMCLASSES> 1\n<CLASS> 1 {*.state[2-4].mix[1-12]}\n'
)
BY_TREE = """HADAPT:USEBIAS = TRUE
HADAPT:ADAPTKIND = TREE
HADAPT:REGTREE = rtree.tree
HADAPT:SPLITTHRESH = 1000.0
HADAPT:BLOCKSIZE = "IntVec 3 13 13 13"
"""


class Calls:
    """On the first two test speakers, with what HVite recognised as their labels."""

    def __init__(self, corpus, adapted):
        self.corpus, self.adapted, self.names = corpus, adapted, corpus.reference / "tiedlist"
        self.model = read_mmfs(*corpus.files("mix4"))
        self.common = "-C", corpus.config, *corpus.mmfs("mix4"), "-h", corpus.mask

    def herest(self, *flags, run=ours, files=slice(0, 26)):
        data = "-I", self.adapted / "first.mlf", "-S", self.corpus.script(Path("some.scp"), "test", files)
        return run("HERest", *self.common, *flags, "-J", self.adapted / "classes", *data, self.names)

    def estimate(self, kind, folder, *flags, **more):
        Path(folder).mkdir(exist_ok=True)
        return self.herest("-C", self.adapted / f"{kind}.conf", "-u", "a", "-K", folder, kind, *flags, **more)

    def hvite(self, output, *flags, run=ours, files=slice(0, 26)):
        search = "-w", self.corpus.reference / "wdnet", "-t", 250, "-s", 15, "-l", "*", "-i", output
        script = self.corpus.script(Path("some.scp"), "test", files)
        rest = "-J", self.adapted / "classes", "-S", script, "-k", self.corpus.inputs / "dict", self.names
        return run("HVite", *self.common, *search, *flags, *rest)

    def means(self, path, *folders):
        """Where the transforms take the model's means, in its standard deviations."""
        moved = self.model.means
        for transform in TransformReader(self.model, [self.adapted / "classes", *folders]).read(Path(path)):
            moved = transform.of_rows(moved)
        return moved / np.sqrt(self.model.variances)


@pytest.fixture
def calls(an4, here):
    return Calls(an4, an4.reference / "adapted")


@pytest.fixture(scope="module")
def own_adapted(own, tmp_path_factory):
    """The classes, settings, labels and transforms that adaptation starts from, made by our tools."""
    calls = Calls(own, folder := tmp_path_factory.mktemp("adapted"))
    with chdir(folder):
        script = put(Path("rc.hed"), f'LS "{own.reference}/mix4/stats"\nRC 8 "rtree"')
        ours("HHEd", *own.mmfs("mix4"), "-M", "classes", script, calls.names)
        for kind in ("MLLRMEAN", "CMLLR"):
            put(Path(f"{kind}.conf"), f"HADAPT:TRANSKIND = {kind}\n{BY_TREE}")
        search = "-w", own.reference / "wdnet", "-s", 15, "-S", own.script(Path("scp"), "test", slice(0, 26))
        labels = "-m", "-o", "SWT", "-y", "lab", "-l", "*", "-i", "first.mlf"
        ours("HVite", *own.mmfs("mix4"), *search, *labels, own.inputs / "dict", calls.names)
        calls.estimate("CMLLR", "xforms")
    return calls


@pytest.fixture
def own_calls(own_adapted, here):
    return own_adapted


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


def test_one_setting_makes_map_our_smap(robustam, own, own_calls):
    config = put(Path("conf"), "HMAP:METHOD = SMAP\n")
    own_calls.herest("-C", config, "-u", "pmv", "-t", 250, 150, 1000, "-M", "both", files=slice(0, 3))
    own_calls.herest("-C", config, "-u", "pm", "-t", 250, 150, 1000, "-M", "means", files=slice(0, 3))
    data = "-S", "some.scp", "-I", own_calls.adapted / "first.mlf", "-C", own.config
    robustam("align-stats", *own.model("mix4"), *data, "-o", "x.acc")
    robustam("adapt", *own.model("mix4"), "--method", "smap", "--stats", "x.acc", "-o", "own")
    # HHEd's copy has its Gaussians in the order that HERest writes them.
    ours("HHEd", *own.mmfs("mix4"), "-M", "base", os.devnull, own_calls.names)
    base, both, means = (model_in(folder, own_calls.names) for folder in ("base", "both", "means"))
    assert_close(both, load_model([Path("own")]).hmms, tolerance=1e-3)
    assert_close(means, both.with_gaussians(both.means, base.variances), tolerance=1e-6)
    assert (both.means != base.means).all(axis=1).mean() > 0.99  # MAP leaves unseen Gaussians alone.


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


def test_each_step_of_the_tutorial_raises_the_likelihood(own_calls):
    plain, through_global, through_cmllr, training = tutorial(own_calls, "ours", ours)
    assert through_global > plain + 1
    assert training == through_cmllr > plain + 1
    assert '<PARENTXFORM>~a "f3.CMLLR"' in Path("ours/child/f3.MLLRMEAN").read_text()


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


def test_one_setting_writes_each_speakers_model(own_calls):
    settings = "HADAPT:SAVESPKRMODELS = TRUE\nHADAPT:KEEPXFORMDISTINCT = TRUE\nHADAPT:TRACE = 61\nHMODEL:TRACE = 512\n"
    own_calls.estimate("MLLRMEAN", "out", "-C", put(Path("conf"), settings))
    chain = TransformReader(own_calls.model, [own_calls.adapted / "classes"]).read(Path("out/f3.MLLRMEAN"))
    saved = read_mmfs([Path("out/macros.f3.MLLRMEAN"), Path("out/hmmdefs.f3.MLLRMEAN")], own_calls.names)
    assert_close(saved, transformed(own_calls.model, chain).model, tolerance=1e-3)


def test_too_little_speech_gives_the_identity(own_calls):
    own_calls.estimate("CMLLR", "out", "-l", 1)
    np.testing.assert_allclose(
        own_calls.means("out/f3.CMLLR"), own_calls.model.means / np.sqrt(own_calls.model.variances), 1e-6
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
def test_a_setting_that_cannot_be_heeded_is_named(own_calls, setting, message):
    config = put(Path("conf"), f"HADAPT:{setting}\n")
    assert message in own_calls.estimate("MLLRMEAN", "out", "-C", config, run=ours_fails)
    assert not list(Path("out").iterdir())


def test_a_missing_transform_is_an_error(own_calls):
    assert 'there is no "f3.other"' in own_calls.hvite(
        "out", "-J", own_calls.adapted / "xforms", "other", run=ours_fails
    )


def test_herests_transforms_are_refused_for_another_model(robustam, own, own_calls):
    data = "-S", own.script(Path("scp"), "test", slice(0, 26)), "-I", own_calls.adapted / "first.mlf"
    folder = shutil.copytree(own_calls.adapted / "xforms", "xforms")
    own_calls.estimate("MLLRMEAN", folder)
    transforms = "--transforms", folder, "--transforms", own_calls.adapted / "classes"
    call = "align", *own.model("mix2"), *data, "--speaker-mask", own.mask, *transforms, "-o", "mlf"
    assert "--transform-ext" in robustam.fails(*call)
    assert "another model" in robustam.fails(*call, "--transform-ext", "CMLLR")
    assert not Path("mlf").exists()


def test_inspect_knows_a_transform_by_its_content(robustam, own_calls):
    found = robustam("inspect", shutil.copy(own_calls.adapted / "xforms/f3.CMLLR", "file"))
    assert (found["type"], found["holds"]) == ("transform", "adaptation transform")
