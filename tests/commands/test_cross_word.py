"""Every command on a cross-word model, with speech in which a phone begins as the last one ended."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from robustam_cli.hmm.context import Context
from robustam_cli.model.directory import load_model, save_model
from robustam_cli.model.model import Model
from robustam_cli.workflows import contexts

from support.comparisons import entries
from support.cross_word import ACROSS, BIPHONES, CONTEXTS, PHONES, model_of, named_across
from support.files import put
from support.speech import corpus_of, draw_frames, save_corpus

WORDS = {"AB": "a b", "BCA": "b c a", "CAC": "c a c", "BA": "b a"}
DATA = "-S all.scp -I all.mlf --dict dict"
SEARCH = "-S all.scp --dict dict --lm-scale 1"
SPEAKERS = "--speakers utt2spk"


def truth(rng):
    model = model_of(rng, ACROSS, states=3)
    centres = dict(zip([*CONTEXTS, "sp"], [*8 * np.eye(4), 8 * np.eye(4)[-1]], strict=True))
    means = [
        centres[phone] + (0.5 * centres[left] if left and position == 0 else 0)
        for left, phone, _ in map(Context.parse, model.hmm_names)
        for position in range(3)
    ]
    return replace(model, means=np.array(means))


@pytest.fixture(scope="module")
def made(robustam, tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("cross_word"), np.random.default_rng(0)
    model, examples = truth(rng), []
    for _ in range(60):
        words = [*map(str, rng.choice(list(WORDS), 4))]
        phones = ["sil", *" ".join(map(WORDS.get, words)).split(), "sil"]
        examples.append((words, draw_frames(rng, model, named_across(phones))))
    save_corpus(corpus_of(model, examples), folder)
    put(folder / "utt2spk", "".join(f"u{n} s{n % 3}\n" for n in range(60)))
    put(folder / "dict", "".join(f"{word} {phones}\n" for word, phones in WORDS.items()))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        robustam(
            *f"train {DATA} {SPEAKERS} --context cross-word --sat --max-gaussians 2 -j 1 -o model".split()
        )
    return folder


@pytest.fixture
def run(robustam, made, here):
    shutil.copytree(made, here, dirs_exist_ok=True)
    return lambda call: robustam(*call.split())


def per_frame(run, model):
    return run(f"align-stats -H {model} {DATA} -o acc")["loglike_per_frame"]


def test_the_model_lists_every_triphone_and_tells_htk_its_kind(run, here):
    model = load_model([here / "model"])
    assert set(model.hmms.logical) == {*ACROSS, "sil", "sp"}
    assert "FORCECXTEXP = T\nALLOWXWRDEXP = T\n" in (here / "model/config").read_text()


def test_it_learns_what_crosses_words_and_a_word_internal_model_cannot(run, here):
    hmms = load_model([here / "model"]).hmms
    firsts = {hmms.hmm_states[hmms.logical[f"{left}-b+c"]][0] for left in CONTEXTS}
    assert len(firsts) == len(CONTEXTS)  # "b c" only ever begins a word

    shutil.copytree("model", "within")
    run(f"train {DATA} {SPEAKERS} --context word-internal --max-gaussians 1 -j 1 -o within")
    assert "ALLOWXWRDEXP = F" in (here / "within/config").read_text()
    assert per_frame(run, "model") > per_frame(run, "within") + 0.1


def test_an_alignment_names_each_phone_by_its_neighbours(run):
    run(f"align -H model {DATA} --level phone -o out")
    for labels in entries("out").values():
        names = [label.name for label in labels]
        assert names == named_across([Context.parse(name).phone for name in names])


@pytest.mark.parametrize(
    "calls",
    [
        [f"decode -H model {SEARCH}"],
        [f"decode -H model {SEARCH} {SPEAKERS} --adapt auto"],
        [f"online-adapt -H model {SEARCH}"],
        [
            f"adapt -H model {DATA} {SPEAKERS} --per-speaker -o each",
            f"decode -H model {SEARCH} {SPEAKERS} --transforms each",
        ],
        [f"smap-adapt -H model {DATA} -o new", f"decode -H new {SEARCH}"],
        [f"fa-grow -H model {DATA} -o new", f"decode -H new {SEARCH}"],
        [
            f"reestimate -H model {DATA} --passes 1 -o other",
            f"interp-weights model other {DATA} -o weights",
            "interp-models model other --weights weights -o new",
            f"decode -H new {SEARCH}",
        ],
        [f"decode -H model/macros -H model/hmmdefs --hmm-list model/hmmlist {SEARCH}"],
    ],
    ids=lambda calls: calls[0].split()[0],
)
def test_each_method_finds_the_kind_of_context_by_itself(robustam, run, calls):
    for call in calls[:-1]:
        assert run(call).get("skipped", 0) == 0
    assert robustam.run(*calls[-1].split(), "-o", "out.rec").exit_code == 0
    assert run("score -I all.mlf out.rec")["wer"] < 3


@pytest.mark.parametrize("source", [DATA, "--dict dict", "-I phones.mlf"])
def test_the_stages_one_at_a_time_reach_a_model_as_good(run, here, source):
    run(f"align -H model/stages/02-mono {DATA} --level phone -o phones.mlf")
    run(f"clone -H model/stages/02-mono {source} --context cross-word -o tri")
    run("align-stats -H tri -S all.scp -I phones.mlf -o tri.acc")
    assert run("tree-split -H tri --stats tri.acc -o tied")["models"] == len(ACROSS) + 2
    run(f"reestimate -H tied {DATA} --passes 2 -o tied")
    assert per_frame(run, "tied") > per_frame(run, "model/stages/04-tied") - 0.1


def test_with_too_many_phones_to_list_the_trees_serve_each_dictionary(run, here, monkeypatch):
    monkeypatch.setattr(contexts, "MOST_LISTED", 10)
    run(f"clone -H model/stages/02-mono {DATA} --context cross-word -o tri")
    run(f"align-stats -H tri {DATA} -o tri.acc")
    run("tree-split -H tri --stats tri.acc --dict dict -o tied")
    assert "b-b+b" not in load_model([here / "tied"]).hmms.logical

    put(here / "dict", (here / "dict").read_text().replace("AB a b", "AB b b b"))
    run(f"align -H tied {DATA} --level phone -o out")
    assert any(label.name == "b-b+b" for labels in entries("out").values() for label in labels)


@pytest.mark.parametrize(
    ("names", "settings", "first"),
    [
        (ACROSS + BIPHONES + PHONES, "", "sil-a+b"),
        (ACROSS + BIPHONES + PHONES, "ALLOWXWRDEXP = F", "a+b"),
        (ACROSS, "ALLOWXWRDEXP = F", "sil-a+b"),
    ],
)
def test_a_setting_decides_where_the_list_allows_both_kinds(run, here, names, settings, first):
    save_model(here / "both", Model(model_of(np.random.default_rng(0), names)))
    put(here / "conf", f"TARGETKIND = USER\n{settings}\n")
    put(here / "one.mlf", '#!MLF!#\n"*/u0.lab"\nAB\n.\n')
    put(here / "one.scp", "u0.usr\n")
    run("align -H both -C conf -S one.scp -I one.mlf --dict dict --level phone -o out")
    assert entries("out")["u0"][1].name == first


def test_triphones_that_are_too_many_to_name_give_the_same_results(run, here, monkeypatch):
    def results(name):
        run(f"train {DATA} --context cross-word --max-gaussians 2 -j 1 -o {name}")
        put(here / "other", (here / "dict").read_text().replace("BA b a\n", "CB c b\nC c\n"))
        run(f"decode -H {name} -S all.scp --dict other --lm-scale 1 -o rec")
        run(f"align -H {name} -S all.scp -I all.mlf --dict other --unknown garbage -o mlf")
        run(f"align -H {name} {DATA} --level phone -o mlf")
        return (here / "rec").read_text(), (here / "mlf").read_text()

    listed = results("listed")
    monkeypatch.setattr(contexts, "MOST_LISTED", 0)
    monkeypatch.setattr(contexts, "MOST_NAMED", 0)
    assert results("unlisted") == listed
    assert len(load_model([here / "unlisted"]).hmms.logical) <= len(
        load_model([here / "listed"]).hmms.logical
    )
