"""fa-grow, gmm-distance and cluster-speakers, and the other commands on a grown model."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from robustam_cli.corpus.directory import DataDirectory
from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.hmm.growth import state_names
from robustam_cli.hmm.io.contexts import read_contexts
from robustam_cli.hmm.io.growth import read_growth
from robustam_cli.model.directory import load_model, save_model
from robustam_cli.model.model import Model
from robustam_cli.workflows.contexts import with_triphones

from support.comparisons import same_sentences
from support.damage import share_refused
from support.files import put
from support.growth import shifted
from support.models import random_model, renamed
from support.speech import corpus_of, draw_frames, lexicon_of, save_corpus

WORDS = {"AB": "a b", "BAC": "b a c", "CAB": "c a b", "CC": "c c"}
UNSEEN = {"AABC": "a a b c", "BB": "b b"}
NEW = "--data new --dict dict"


def write_data(rng, folder, voices, words=WORDS, utterances=48):
    """A data directory in which speaker s0, s1... each talks as that one of `voices`."""
    examples = []
    for n in range(utterances):
        sentence = [*map(str, rng.choice(list(words), 4))]
        phones = ["sil", *" ".join(map(words.get, sentence)).split(), "sil"]
        examples.append((sentence, draw_frames(rng, voices[n % len(voices)], phones)))
    folder.mkdir()
    _, script, _, labels = save_corpus(corpus_of(voices[0], examples), folder)
    script.rename(folder / "feats.scp")
    labels.rename(folder / "words.mlf")
    put(folder / "utt2spk", "".join(f"u{n} s{n % len(voices)}\n" for n in range(utterances)))


@pytest.fixture(scope="module")
def made(robustam, tmp_path_factory):
    """`old` is a tied model. In the `new` data, the phone a and the first state of b have moved."""
    folder, rng = tmp_path_factory.mktemp("growth"), np.random.default_rng(0)
    truth = renamed(random_model(rng, components=1, dims=6, spread=5, floor=True), "a", "b", "c", "sil")
    moved = shifted(truth, [0, 1, 2, 3], 1.5)
    write_data(rng, folder / "first", [truth] * 12)
    write_data(rng, folder / "new", [moved] * 12)
    write_data(rng, folder / "mixed", [truth, moved, truth] * 3, WORDS | UNSEEN, 36)
    for name, words in (("dict", WORDS), ("more", WORDS | UNSEEN)):
        put(folder / name, "".join(f"{word} {phones}\n" for word, phones in words.items()))
    save_model(folder / "mono", Model(truth))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for call in (
            "clone -H mono --data first --dict dict -o tri",
            "align-stats -H tri --data first --dict dict -o tri.acc",
            "tree-split -H tri --stats tri.acc --criterion mdl -o tied",
            "reestimate -H tied --data first --dict dict --passes 1 -o old",
            f"fa-grow -H old {NEW} --alpha 0.01 -o grown",
            f"align-stats -H grown {NEW} -o grown.acc",
        ):
            robustam(*call.split())
    return folder


@pytest.fixture(autouse=True)
def work(made, here):
    shutil.copytree(made, here, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.usr"))


def branches(folder):
    return json.loads(Path(folder, "growth").read_text())["leaves"]


def test_the_report_names_the_states_that_moved_and_counts_what_was_added(robustam):
    figures = robustam(*f"fa-grow -H old {NEW} --alpha 0.01 -j 2 -o again".split())
    old, grown = (load_model([Path(name)]).hmms for name in ("old", "again"))
    split = {row["state"] for row in figures["decisions"] if row["decision"] == "split"}
    assert {name for name in state_names(old) if name.startswith(("ST_a_", "ST_b_2"))} <= split
    assert figures["states_added"] == len(split) == grown.states - old.states < 7
    assert figures["gaussians_added"] == grown.gaussians - old.gaussians
    assert figures["states_tested"] == len(figures["decisions"]) == old.states
    assert Path("again/hmmdefs").read_bytes() == Path("grown/hmmdefs").read_bytes()
    head, first, *_ = robustam.run(*f"fa-grow -H old {NEW} -o again".split()).stdout.splitlines()
    assert (head.split()[-2:], first.split()[-2:]) == (["p_value", "decision"], ["0.0243902", "split"])


def test_occupancies_pass_from_epoch_to_epoch(robustam):
    frames = sum(
        robustam(*f"align-stats -H old --data {data} --dict dict -o x".split())["frames"]
        for data in ("first", "new", "new")
    )
    assert robustam(*f"fa-grow -H grown {NEW} -o third".split())["epoch"] == 3
    assert robustam("inspect", "third/growth")["frames"] == pytest.approx(frames, abs=1)


@pytest.mark.parametrize(
    "call",
    [
        "reestimate -H grown --data mixed --dict more --passes 2",
        "update -H grown grown.acc",
        "mix-up -H grown --to 2",
        f"mix-up -H grown --criterion mdl --to 2 {NEW}",
        "interp-models grown grown --weights 0.3,0.7",
        "adapt -H grown --method map --data mixed --dict more",
    ],
)
def test_a_command_keeps_a_grown_model_whole(robustam, call):
    robustam(*call.split(), "-o", "next")
    assert branches("next") == branches("grown")
    robustam(*["fa-grow", "-H", "next", "--data", "mixed", "--dict", "more", "-o", "last"])
    robustam(*["decode", "-H", "last", "--data", "mixed", "--dict", "more", "--lm-scale", "1", "-o", "rec"])
    assert robustam("score", "--data", "mixed", "rec")["wer"] < 3


def test_an_unseen_triphone_gets_every_branch_of_its_leaves(robustam):
    grown = load_model([Path("grown")])
    assert "a-b+c" not in grown.hmms.logical
    model = with_triphones(grown, lexicon_of(**UNSEEN)).hmms
    trees = sorted((tree for tree in grown.forest.trees if tree.phone == "b"), key=lambda tree: tree.state)
    wanted = [name for tree in trees for name in branches("grown")[tree.leaf("a-b+c")]]
    hmm = model.logical["a-b+c"]
    assert [state_names(model)[state] for state in model.hmm_states[hmm]] == wanted
    counts = np.array(list(branches("grown")[trees[0].leaf("a-b+c")].values()))
    assert model.transitions_of(hmm)[0, 1:3] == pytest.approx(counts / counts.sum(), abs=1e-4)
    robustam(*["align-stats", "-H", "grown", "--data", "mixed", "--dict", "more", "-o", "mixed.acc"])
    robustam(*["update", "-H", "grown", "mixed.acc", "-o", "next"])
    robustam(*["align", "-H", "next", "--data", "mixed", "--dict", "more", "-o", "aligned"])
    assert len(read_labels([Path("aligned")]).by_name()) == 36


def test_trees_are_not_applied_to_a_grown_model_that_lost_its_branches(robustam):
    Path("grown/growth").unlink()
    assert "parallel states" in robustam.fails(
        *["decode", "-H", "grown", "--data", "mixed", "--dict", "more", "-o", "rec"]
    )


def test_branches_may_be_defined_in_any_order(robustam):
    robustam(*f"fa-grow -H grown {NEW} --always-split -o third".split())
    before = branches("third")
    head, *parts = re.split(r"(?m)^(?=~h |~s .*\n<(?:MEAN|NUMMIXES))", Path("third/hmmdefs").read_text())
    states = [part for part in parts if part.startswith("~s")]
    assert len(states) > 20
    put(Path("third/hmmdefs"), "".join([head, *reversed(states), *parts[len(states) :]]))
    robustam(*f"reestimate -H third {NEW} --passes 1 -o next".split())
    assert branches("next") == before


def test_a_damaged_or_foreign_growth_file_is_refused(robustam):
    model = load_model([Path("grown")]).hmms
    assert share_refused(lambda path: read_growth(path, model), Path("grown/growth")) > 0.5
    robustam(*f"fa-grow -H old {NEW} --alpha 0 -o narrow".split())
    shutil.copy("narrow/growth", "grown")
    assert "does not list" in robustam.fails("inspect", "grown")


def test_a_model_without_occupancies_needs_stats(robustam):
    assert "--stats" in robustam.fails(*f"fa-grow -H tied {NEW} -o next".split())
    mmfs = "-H old/macros -H old/hmmdefs --hmm-list old/hmmlist -C old/config"
    robustam(*f"fa-grow {mmfs} --stats old/stats {NEW} --alpha 0.01 -o next".split())
    assert branches("next") == branches("grown")


def test_too_little_data_for_any_test_is_merged_with_a_warning(robustam):
    put(Path("few.scp"), Path("new/feats.scp").read_text().splitlines()[0])
    result = robustam.run(*f"fa-grow -H grown {NEW} -S few.scp -o next".split())
    frames = robustam(*f"align-stats -H grown {NEW} -S few.scp -o x".split())["frames"]
    before, after = (robustam("inspect", f"{name}/growth") for name in ("grown", "next"))
    assert "All are merged" in result.stderr
    assert (after["states"], after["frames"]) == pytest.approx(
        (before["states"], before["frames"] + frames), abs=0.5
    )


def test_a_leaf_is_divided_once_the_batches_show_that_its_contexts_differ(robustam):
    rng, truth = np.random.default_rng(1), load_model([Path("mono")]).hmms
    for name, voice, words in (
        ("one", shifted(truth, [4], 2.0), {"AB": "a b"}),
        ("two", shifted(truth, [4], -2.0), {"BAC": "b a c"}),
    ):
        write_data(rng, Path(name), [voice] * 8, words, 24)
    call = "--dict", "dict", "--alpha", 0.01
    assert robustam("fa-grow", "-H", "old", "--data", "one", *call, "-o", "second")["leaves_added"] == 0
    assert robustam("inspect", "second/contexts")["triphones"] == 2
    assert robustam("fa-grow", "-H", "second", "--data", "two", *call, "-o", "third")["leaves_added"] == 1
    third = load_model([Path("third")])
    (tree,) = (tree for tree in third.forest.trees if (tree.phone, tree.state) == ("b", 3))
    assert tree.leaf("a-b") != tree.leaf("b+a")
    for name in ("a-b", "b+a"):
        states = {state_names(third.hmms)[state] for state in third.hmms.hmm_states[third.hmms.logical[name]]}
        assert set(branches("third")[tree.leaf(name)]) <= states
    frames = [robustam("inspect", f"{name}/growth")["frames"] for name in ("second", "third")]
    new = robustam("align-stats", "-H", "old", "--data", "two", "--dict", "dict", "-o", "x")["frames"]
    assert frames[1] - frames[0] == pytest.approx(new, abs=1)

    published = robustam("fa-grow", "-H", "second", "--data", "two", *call, "--as-published", "-o", "x1")
    assert published["leaves_added"] == 0
    assert share_refused(lambda path: read_contexts(path, 6), Path("second/contexts")) == 1


def test_gmm_distance_gives_the_closed_form_and_pairs_mixtures_of_any_size(robustam):
    mono = load_model([Path("mono")])
    save_model(Path("moved"), replace(mono, hmms=shifted(mono.hmms, [4], 2.0)))
    rows = robustam("gmm-distance", "mono", "moved", "--measure", "kld")["distances"]
    assert {row["state"]: row["distance"] for row in rows if row["distance"] > 1e-6} == {
        "b[3]": pytest.approx(12, abs=1e-3)
    }
    robustam("mix-up", "-H", "moved", "--to", 3, "-o", "three")
    for measure in ("fa", "kld", "kld-min", "kld-variational"):
        rows = robustam("gmm-distance", "mono", "three", "--measure", measure)["distances"]
        assert max(rows, key=lambda row: row["distance"])["other"] == "b[3]"
    assert robustam("gmm-distance", "old", "grown")["pairs"] == robustam("inspect", "grown")["states"]
    save_model(Path("other"), Model(random_model(np.random.default_rng(0), dims=3)))
    assert "same features" in robustam.fails("gmm-distance", "mono", "other")


def test_speakers_who_talk_alike_share_a_cluster(robustam):
    call = "cluster-speakers -H old --data mixed --dict more -o clusters"
    figures = robustam(*call.split(), "-k", 2, "--assign", "new")
    assert [cluster["speakers"] for cluster in figures["clusters"]] == [
        ["s0", "s2", "s3", "s5", "s6", "s8"],
        ["s1", "s4", "s7"],
    ]
    assert set(DataDirectory("clusters/2").speakers().values()) == {"s1", "s4", "s7"}
    assert [(cluster["data"], cluster["utterances"]) for cluster in figures["assigned"]] == [
        ("clusters/assigned/2", 48)
    ]
    assert (
        robustam(*["align-stats", "-H", "old", "--data", "clusters/1", "--dict", "more", "-o", "x"])[
            "utterances"
        ]
        == 24
    )
    assert "another run" in robustam.fails(*call.split(), "-k", 1)
    assert "Lower -k" in robustam.fails(*call.split()[:-1], "many", "-k", 10)


@pytest.mark.parametrize("form", [(), ("--as-published",)])
def test_clusters_by_sex_are_male_and_female_by_turns(robustam, form):
    sexes = put(Path("sexes"), "".join(f"s{n} {'m' if n < 6 else 'Female'}\n" for n in range(9)))
    call = *["cluster-speakers", "-H", "old", "--data", "mixed", "--dict", "more", "-o", "clusters"], *form
    figures = robustam(*call, "-k", 4, "--spk2gender", sexes)
    wanted = [["s0", "s2", "s3", "s5"], ["s6", "s8"], ["s1", "s4"], ["s7"]]
    assert [cluster["speakers"] for cluster in figures["clusters"]] == wanted
    assert "3 female speakers" in robustam.fails(*call, "-k", 8, "--spk2gender", sexes)
    assert "s1" in robustam.fails(*call, "-k", 4, "--spk2gender", put(sexes, "s0 m\n"))
    assert "sexes:2" in robustam.fails(*call, "-k", 4, "--spk2gender", put(sexes, "s0 m\ns1 x\n"))
    assert "--spk2gender" in robustam.fails(*call, "-k", 4, "--as-published", code=2)


def test_hvite_decodes_as_we_do_with_a_model_of_htks_that_has_grown_twice(robustam, an4, htk):
    words = "-I", an4.inputs / "train.mlf", "--dict", an4.inputs / "dict", "-C", an4.config
    model = *an4.model("mix2"), "--stats", "mix2.acc"
    parts = [an4.script(Path(f"{n}.scp"), "train", slice(n, None, 8)) for n in range(3)]
    robustam("align-stats", *an4.model("mix2"), "-S", parts[0], *words, "-o", "mix2.acc")
    robustam("fa-grow", *model, "-S", parts[1], *words, "--alpha", 0.5, "-o", "second")
    assert robustam("fa-grow", "-H", "second", "-S", parts[2], *words, "--always-split", "-o", "third")[
        "states_added"
    ]
    test, network = an4.script(Path("test.scp"), "test", slice(3)), an4.reference / "wdnet"
    htk(
        *("HVite", "-C", "third/config", "-H", "third/macros", "-H", "third/hmmdefs", "-S", test, "-l", "*"),
        *("-i", "theirs.rec", "-w", network, "-s", 15, an4.inputs / "dict", "third/hmmlist"),
    )
    search = "--network", network, "--beam", 0, "--word-penalty", 0
    robustam("decode", "-H", "third", "-S", test, *words[2:], *search, "-o", "ours.rec")
    assert same_sentences(Path("ours.rec"), Path("theirs.rec")) == 3
