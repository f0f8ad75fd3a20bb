"""Each stage on AN4, beside what HTK made of the same inputs."""

import re

import pytest

from robustam_cli.hmm.io.mmf_reader import read_mmfs
from robustam_cli.model.directory import load_model

from support.comparisons import assert_close, entries, same_sentences


@pytest.mark.parametrize(
    ("stage", "labels", "result"), [("flat", "phones0", "flat"), ("mix4", "tri", "tied")]
)
def test_one_pass_gives_herests_model(robustam, an4, tmp_path, stage, labels, result):
    data = "-S", an4.train, "-I", an4.reference / f"{labels}.mlf", "-C", an4.config
    figures = robustam("align-stats", *an4.model(stage), *data, "--beam", 0, "-o", tmp_path / "x.acc")
    robustam("update", *an4.model(stage), tmp_path / "x.acc", "-o", tmp_path / "new")

    theirs = an4.reference / "single" / result
    per_frame = float(re.search(r"average log prob per frame = (\S+)", (theirs / "log").read_text())[1])
    assert figures["loglike_per_frame"] == pytest.approx(per_frame, abs=0.001)
    assert (figures["utterances"], figures["frames"]) == (948, 252734)
    expected = read_mmfs(*an4.files(f"single/{result}", like=stage))
    assert_close(load_model([tmp_path / "new"]).hmms, expected, theirs / "stats")


def test_herests_accumulators_give_its_model(robustam, an4, tmp_path):
    parts = sorted((an4.reference / "single/acc").glob("*.acc"))
    robustam("update", *an4.model("mix4"), *parts, "-o", tmp_path / "new")
    expected = read_mmfs(*an4.files("single/merged", like="mix4"))
    assert_close(load_model([tmp_path / "new"]).hmms, expected, tolerance=0.001)


def test_herest_updates_from_our_accumulator(htk, robustam, an4, tmp_path):
    data = "-S", an4.train, "-I", an4.reference / "tri.mlf"
    robustam("align-stats", *an4.model("mix4"), *data, "-o", tmp_path / "x.acc")
    robustam("update", *an4.model("mix4"), tmp_path / "x.acc", "-o", tmp_path / "ours")
    (macros, hmmdefs), names = an4.files("mix4")
    htk("HERest", "-H", macros, "-H", hmmdefs, "-M", tmp_path, "-p", 0, names, tmp_path / "x.acc")
    theirs = read_mmfs([tmp_path / "macros", tmp_path / "hmmdefs"], names)
    assert_close(load_model([tmp_path / "ours"]).hmms, theirs, tmp_path / "ours/stats", tolerance=0.001)


def test_a_threshold_ties_as_many_states_as_hhed(robustam, an4, tmp_path):
    figures = robustam(
        *("tree-split", *an4.model("tri1"), "--stats", an4.reference / "tri1/stats", "-o", tmp_path),
        *("--criterion", "ml", "--threshold", 350, "--min-occupancy", 100),
        *("--questions", an4.inputs / "questions.hed", "--dict", an4.inputs / "dict"),
    )
    theirs = read_mmfs(*an4.files("tied0"))
    assert figures["states"] == pytest.approx(theirs.states, rel=0.02)
    assert load_model([tmp_path]).hmms.logical.keys() == theirs.logical.keys()


def test_mixing_up_splits_as_hhed_does(robustam, an4, tmp_path):
    robustam("mix-up", *an4.model("mix2"), "--to", 4, "-o", tmp_path)
    assert_close(load_model([tmp_path]).hmms, read_mmfs(*an4.files("split4")), tolerance=1e-4)


def test_state_boundaries_are_hvites(robustam, an4, tmp_path):
    data = "-S", an4.test, "-I", an4.inputs / "test.mlf", "--dict", an4.inputs / "dict"
    robustam("align", *an4.model("mix4"), *data, "--level", "state", "-o", tmp_path / "states.mlf")
    ours, theirs = (
        {(name, label.name, label.end) for name, labels in entries(path).items() for label in labels}
        for path in (tmp_path / "states.mlf", an4.reference / "single/states.mlf")
    )
    assert len(ours & theirs) >= 0.99 * max(len(ours), len(theirs))


def decoding(an4, output):
    return "decode", *an4.model("mix4"), "-S", an4.test, "--dict", an4.inputs / "dict", "-o", output


@pytest.mark.parametrize(
    ("network", "scale", "penalty", "result"), [("wdnet", 15, 0, "words"), ("loop.net", 1, -40, "loop")]
)
def test_sentences_are_hvites(robustam, an4, tmp_path, network, scale, penalty, result):
    robustam(
        *decoding(an4, tmp_path / "rec"),
        *("--network", an4.reference / network, "--beam", 250),
        *("--lm-scale", scale, "--word-penalty", penalty),
    )
    assert same_sentences(tmp_path / "rec", an4.reference / f"single/{result}.rec") >= 128


def test_the_bigram_gives_the_sentences_of_its_network(robustam, an4, tmp_path):
    robustam(
        *decoding(an4, tmp_path / "rec"),
        *("--lm", an4.inputs / "bigram.arpa", "--beam", 250, "--lm-scale", 15, "--word-penalty", 0),
    )
    assert same_sentences(tmp_path / "rec", an4.reference / "single/words.rec") >= 128


def test_hvite_decodes_with_every_kind_of_model_as_we_do(htk, robustam, an4, tmp_path):
    words = "--dict", an4.inputs / "dict"
    data = (
        "-S",
        an4.script(tmp_path / "train.scp", "train", slice(0, None, 3)),
        "-I",
        an4.inputs / "train.mlf",
    )
    flat, mono, cloned, tri, tied, mixed = (
        tmp_path / name for name in ("f", "m", "c", "tri", "tied", "mixed")
    )
    robustam("init", *data[:2], *words, "-C", an4.config, "-o", flat)
    robustam("reestimate", "-H", flat, *data, *words, "--passes", 4, "-o", mono)
    robustam("clone", "-H", mono, *words, "-o", cloned)
    robustam("reestimate", "-H", cloned, *data, *words, "--passes", 1, "-o", tri)
    robustam("tree-split", "-H", tri, "--stats", tri / "stats", "--criterion", "pic", *words, "-o", tied)
    robustam("mix-up", "-H", tied, "--to", 3, "-o", mixed)

    test, network = an4.script(tmp_path / "test.scp", "test", slice(1, 4)), an4.reference / "wdnet"
    for model in (flat, mono, cloned, tied, mixed):
        ours, theirs = model / "ours.rec", model / "theirs.rec"
        htk(
            *("HVite", "-C", model / "config", "-H", model / "macros", "-H", model / "hmmdefs", "-S", test),
            *("-l", "*", "-i", theirs, "-w", network, "-s", 15, an4.inputs / "dict", model / "hmmlist"),
        )
        search = "--network", network, "--beam", 0, "--lm-scale", 15, "--word-penalty", 0
        robustam("decode", "-H", model, "-S", test, *words, *search, "-o", ours)
        assert same_sentences(ours, theirs) == 3, model
