"""Adaptation on AN4, against what HTK's tools wrote and do."""

import re
from dataclasses import replace

import numpy as np
import pytest

from robustam_cli.hmm.io.mmf_reader import read_mmfs
from robustam_cli.model.speaker_folder import SpeakerReader

from support.files import put
from support.models import random_model, save_model
from support.speakers import random_matrix, speakers_corpus
from support.speech import save_corpus


@pytest.fixture(scope="module")
def adapted(an4):
    return an4.reference / "adapted"


@pytest.fixture(scope="module")
def first_pass(an4, adapted):
    """The options of a pass over the test set, with HTK's first hypotheses as labels."""
    return (
        *an4.model("mix4"),
        "-C",
        an4.config,
        "-S",
        an4.test,
        "-I",
        adapted / "first.mlf",
        "--speaker-mask",
        an4.mask,
    )


@pytest.fixture(scope="module")
def ours(robustam, adapted, first_pass, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ours")
    for method in ("mllr", "cmllr"):
        tree = "--regression-tree", adapted / "classes/rtree.tree"
        robustam("adapt", *first_pass, "--method", method, *tree, "--per-speaker", "-o", folder / method)
    return folder


def decoding(an4, script=None):
    words = "--dict", an4.inputs / "dict", "--network", an4.reference / "wdnet"
    return (
        "decode",
        *an4.model("mix4"),
        "-C",
        an4.config,
        "-S",
        script or an4.test,
        *words,
        "--speaker-mask",
        an4.mask,
    )


def fcaw(an4, folder):
    return put(folder / "fcaw.scp", "".join(f"{an4.features(n)}\n" for n in an4.names("test") if "fcaw" in n))


def htk_options(an4):
    (macros, hmmdefs), _ = an4.files("mix4")
    return "-C", an4.config, "-H", macros, "-H", hmmdefs, "-h", an4.mask


def hvite_likelihood(trace):
    frames, scores = np.array(re.findall(r"\[(\d+) frames\] (\S+)", trace), float).T
    return np.average(scores, weights=frames)


def test_our_mllr_means_are_htks(an4, adapted, ours):
    model = read_mmfs(*an4.files("mix4"))
    readers = SpeakerReader(model, [ours / "mllr"]), SpeakerReader(model, [adapted / "xforms"], "MLLRMEAN")
    speakers = [path.stem for path in (adapted / "xforms").glob("*.MLLRMEAN")]
    assert len(speakers) == 10
    for speaker in speakers:
        own, theirs = (reader.load(reader.find(speaker)).model.means for reader in readers)
        assert np.abs((own - theirs) / np.sqrt(model.variances)).max() < 0.02


def test_our_map_means_are_htks(robustam, an4, adapted, first_pass, tmp_path):
    robustam("adapt", *first_pass, "-S", fcaw(an4, tmp_path), "--method", "map", "-o", tmp_path / "map")
    own, theirs = (
        read_mmfs([f / "map/macros", f / "map/hmmdefs"], an4.files("mix4")[1]) for f in (tmp_path, adapted)
    )
    assert np.abs((own.means - theirs.means) / np.sqrt(theirs.variances)).max() < 0.02


def test_our_cmllr_reaches_htks_likelihood(robustam, adapted, first_pass, ours, tmp_path):
    plain, own, theirs = (
        robustam("align-stats", *first_pass, *transforms, "-o", tmp_path / "acc")["loglike_per_frame"]
        for transforms in (
            (),
            ("--transforms", ours / "cmllr"),
            ("--transforms", adapted / "xforms", "--transform-ext", "CMLLR"),
        )
    )
    assert own == pytest.approx(theirs, abs=0.02)
    assert own > plain + 3


@pytest.mark.parametrize("kind", ["MLLRMEAN", "CMLLR"])
def test_with_htks_transforms_we_find_hvites_words(robustam, an4, adapted, tmp_path, kind):
    robustam(
        *decoding(an4), "--transforms", adapted / "xforms", "--transform-ext", kind, "-o", tmp_path / "rec"
    )
    assert robustam("score", "-I", adapted / f"{kind}.rec", tmp_path / "rec")["wer"] < 0.5


def test_unsupervised_auto_beats_htks_better_transform(robustam, an4, adapted, tmp_path):
    robustam(*decoding(an4), "--adapt", "auto", "-o", tmp_path / "rec")
    own, theirs = (
        robustam("score", "-I", an4.inputs / "test.mlf", r) for r in (tmp_path / "rec", adapted / "CMLLR.rec")
    )
    assert own["wer"] < theirs["wer"]


@pytest.mark.parametrize("method", ["bias", "mllr", "cmllr", "smaplr"])
def test_hvite_finds_our_words_with_our_transforms(robustam, htk, an4, first_pass, tmp_path, method):
    script, folder = fcaw(an4, tmp_path), tmp_path / "xforms"
    robustam("adapt", *first_pass, "-S", script, "--method", method, "--per-speaker", "-o", folder)
    own = robustam(*decoding(an4, script), "--transforms", folder, "-o", tmp_path / "own.rec")
    trace = htk(
        "HVite", "-T", 1, *htk_options(an4), "-k", "-J", folder, "xform", "-l", "*", "-w", an4.reference / "wdnet",
        "-t", 250, "-s", 15, "-S", script, "-i", tmp_path / "htk.rec", an4.inputs / "dict", an4.files("mix4")[1],
    )  # fmt: skip
    assert hvite_likelihood(trace) == pytest.approx(own["loglike_per_frame"], abs=0.01)
    assert robustam("score", "-I", tmp_path / "htk.rec", tmp_path / "own.rec")["wer"] == 0


@pytest.mark.parametrize(
    "settings",
    [
        "TRANSKIND=CMLLR\nSAVEBINARY=T",
        "MLLRDIAGCOV=T\nSAVEBINARY=T",
        "TRANSKIND=MLLRCOV\nUSEBIAS=F",
        "SPLITTHRESH=1e6",
    ],
    ids=["binary", "variances with a parent", "covariances", "too little data"],
)
def test_every_kind_of_htks_transforms_gives_htks_likelihood(
    robustam, htk, an4, adapted, first_pass, tmp_path, settings
):
    script, names = fcaw(an4, tmp_path), an4.files("mix4")[1]
    base = "TRANSKIND=MLLRMEAN\nUSEBIAS=T\nREGTREE=rtree.tree\nADAPTKIND=TREE\n"
    herest = "HERest", *htk_options(an4), "-I", adapted / "first.mlf", "-S", script
    classes = "-J", adapted / "classes"
    htk(
        *herest,
        "-C",
        put(tmp_path / "conf", f"{base}{settings}\n"),
        *classes,
        "-K",
        tmp_path,
        "x",
        "-u",
        "a",
        names,
    )
    trace = htk(*herest, "-T", 1, "-a", "-J", tmp_path, "x", *classes, "-M", tmp_path, "-u", "w", names)
    transforms = "--transforms", tmp_path, "--transforms", adapted / "classes", "--transform-ext", "x"
    own = robustam("align-stats", *first_pass, "-S", script, *transforms, "-o", tmp_path / "acc")
    assert own["loglike_per_frame"] == pytest.approx(
        float(re.search(r"average .* = (\S+)", trace)[1]), abs=0.002
    )


@pytest.mark.parametrize("method", ["mllr", "cmllr"])
def test_hvite_takes_our_transforms_of_a_model_with_streams(robustam, htk, tmp_path, method):
    rng = np.random.default_rng(0)
    model = random_model(rng, hmms=8, dims=6, streams=2)
    model = replace(model, stream_weights=np.ones((model.states, 2)))
    macros, hmmdefs, names = save_model(model, tmp_path)
    corpus = speakers_corpus(rng, model, {"u": random_matrix(rng, 6, [3, 3])}, 10, 25)
    data = "-H", macros, "-H", hmmdefs, *save_corpus(corpus, tmp_path)
    own = *data, "--hmm-list", names, "--speaker-mask", "*/%?.usr"
    before = robustam("adapt", *own, "--method", method, "--per-speaker", "-o", tmp_path / "x")
    after = robustam("align", *own, "--transforms", tmp_path / "x", "-o", tmp_path / "own.mlf")
    words = put(tmp_path / "dict", "".join(f"{name} {name}\n" for name in model.logical))
    theirs = "-h", "*/%?.usr", "-k", "-J", tmp_path / "x", "xform", "-a", "-i", tmp_path / "htk.mlf"
    trace = htk("HVite", "-T", 1, *data, *theirs, words, names)
    assert after["loglike_per_frame"] == pytest.approx(hvite_likelihood(trace), abs=0.002)
    assert after["loglike_per_frame"] > before["loglike_per_frame"] + 0.1
