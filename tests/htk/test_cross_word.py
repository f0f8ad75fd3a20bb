"""Cross-word models in HTK's hands and in ours."""

from pathlib import Path

import numpy as np
import pytest

from robustam_cli.model.directory import load_model, save_model
from robustam_cli.model.model import Model

from support.comparisons import entries
from support.cross_word import ACROSS, BIPHONES, PHONES, WITHIN, model_of
from support.files import put
from support.front_ends import ours, ours_fails
from support.speech import corpus_of, save_corpus

FORCE, ALLOW = "FORCECXTEXP = T\n", "ALLOWXWRDEXP = T\n"
ALIGN = "-C conf -H m/macros -H m/hmmdefs -a -m -o SW -l * -I all.mlf -S all.scp -i out dict m/hmmlist"
# What HVite chose for "X X", where X is "a b sp".
EXPANSIONS = [
    (ACROSS + BIPHONES, "", "a+b a-b sp a+b a-b sp"),
    (ACROSS + BIPHONES, ALLOW, "a+b a-b+a sp b-a+b a-b sp"),
    (ACROSS + BIPHONES + PHONES, ALLOW, "a b sp a b sp"),
    (ACROSS + BIPHONES + PHONES, FORCE, "a+b a-b sp a+b a-b sp"),
    (ACROSS + BIPHONES + PHONES, FORCE + ALLOW, "a+b a-b+a sp b-a+b a-b sp"),
    (ACROSS + PHONES, FORCE + ALLOW, "a a-b+a sp b-a+b b sp"),
    ([*WITHIN[:-3], "b"], ALLOW, "a+b a-b sp a+b a-b sp"),
]


def set_up(names, settings):
    rng = np.random.default_rng(0)
    model = model_of(rng, names)
    save_model(Path("m"), Model(model))
    save_corpus(corpus_of(model, [(["X", "X"], rng.normal(size=(40, 4)))]), Path())
    put(Path("dict"), "X a b sp\nY b sp\n")
    put(Path("conf"), settings)


@pytest.mark.parametrize("tool", ["ours", "htk"])
@pytest.mark.parametrize(("names", "settings", "expected"), EXPANSIONS)
def test_the_settings_and_the_list_choose_the_expansion(here, request, tool, names, settings, expected):
    set_up(names, settings)
    (ours if tool == "ours" else request.getfixturevalue("htk"))("HVite", *ALIGN.split())
    assert [label.name for label in entries("out")["u0"]] == expected.split()


@pytest.mark.parametrize("settings", ["", FORCE])
def test_a_cross_word_list_without_its_settings_is_explained(here, settings):
    set_up(ACROSS, settings)
    assert "m/hmmlist: lists cross-word triphones. Set FORCECXTEXP = T and" in ours_fails(
        "HVite", *ALIGN.split()
    )


@pytest.fixture(scope="module")
def tied(robustam, an4, tmp_path_factory):
    """A cross-word model from HTK's monophones and a fifth of AN4."""
    folder = tmp_path_factory.mktemp("cross_word")
    words = "--dict", an4.inputs / "dict"
    data = (
        "-S",
        an4.script(folder / "part.scp", "train", slice(0, None, 5)),
        "-I",
        an4.inputs / "train.mlf",
        *words,
    )
    robustam(
        "clone", *an4.model("mono2"), "-C", an4.config, *data, "--context", "cross-word", "-o", folder / "tri"
    )
    robustam("align-stats", "-H", folder / "tri", *data, "-o", folder / "acc")
    robustam("tree-split", "-H", folder / "tri", "--stats", folder / "acc", "-o", folder / "tied")
    return folder / "tied"


def loading(model):
    return "-C", model / "config", "-H", model / "macros", "-H", model / "hmmdefs"


def test_alignments_are_hvites(here, htk, robustam, an4, tied):
    data = "-I", an4.inputs / "test.mlf", "-S", an4.script(Path("scp"), "test", slice(0, None, 4))
    for name, run in (("theirs", htk), ("ours", ours)):
        flags = "-a", "-m", "-b", "<s>", "-l", "*", "-i", name
        run("HVite", *loading(tied), *flags, *data, an4.inputs / "dict", tied / "hmmlist")
    robustam("align", "-H", tied, *data, "--dict", an4.inputs / "dict", "--level", "phone", "-o", "native")

    hmms, theirs = load_model([tied]).hmms.logical, entries("theirs")
    assert len(theirs) == 33
    for found in (entries("ours"), entries("native")):
        for name, labels in theirs.items():
            assert [(hmms[x.name], x.start, x.end) for x in found[name]] == [
                (hmms[x.name], x.start, x.end) for x in labels
            ]
            assert [x.score for x in found[name]] == pytest.approx([x.score for x in labels], abs=0.05)


def test_recognised_sentences_are_hvites(here, htk, robustam, an4, tied):
    words, network = an4.inputs / "dict", an4.reference / "wdnet"
    flags = "-S", an4.test, "-w", network, "-t", "250.0", "-s", "15.0", "-p", "0.0", "-l", "*", "-i", "theirs"
    htk("HVite", *loading(tied), *flags, words, tied / "hmmlist")
    robustam("decode", "-H", tied, "-S", an4.test, "--dict", words, "--network", network, "-o", "ours")

    theirs, found = (
        {name: [x.name for x in own] for name, own in entries(f).items()} for f in ("theirs", "ours")
    )
    assert len(found) == 130
    assert sum(theirs.get(name) == said for name, said in found.items()) >= 0.98 * 130


def test_bare_phones_train_as_herest_trains_on_hleds_triphones(here, htk, robustam, an4, tied):
    script, phones = an4.script(Path("scp"), "train", slice(0, None, 10)), an4.reference / "aligned.mlf"
    htk("HLEd", "-l", "*", "-i", "tri.mlf", put(Path("led"), "NB sp\nTC\nIT\nRE sil sil\nRE sp sp\n"), phones)
    assert "sil-y+eh\ny-eh+s\neh-s+sil\nsp\nsil\n" in Path("tri.mlf").read_text()
    Path("theirs").mkdir()
    htk("HERest", *loading(tied), "-I", "tri.mlf", "-S", script, "-M", "theirs", tied / "hmmlist")
    robustam("reestimate", "-H", tied, "-I", phones, "-S", script, "--passes", 1, "-o", "ours")

    mine, other = (load_model([Path(name)], tied / "hmmlist").hmms for name in ("ours", "theirs"))
    before = load_model([tied]).hmms

    def means(model):
        return model.means[[state for states in model.hmm_states for state in states]]

    assert abs(means(other) - means(before)).max() > 1
    np.testing.assert_allclose(means(mine), means(other), atol=0.02)
