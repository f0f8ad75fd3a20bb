"""The training and search commands, in careful and in careless hands."""

import shutil

import numpy as np
import pytest

from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.model.directory import load_model, save_model
from robustam_cli.model.model import Model
from robustam_cli.workflows.stages import read_leaving

from support.files import put, put_mlf
from support.models import random_model, renamed
from support.speech import corpus_of, draw_frames, save_corpus

WORDS = {"AB": "a b", "BAC": "b a c", "CAB": "c a b", "CC": "c c"}
DICTIONARY = "".join(f"{word} {phones}\n" for word, phones in WORDS.items())
DATA = "-S all.scp -I all.mlf --dict dict"
PASSES = [f"align-stats -H mono {DATA}", f"reestimate -H mono {DATA}", f"align -H mono {DATA}"]
DECODE = "decode -H mono -S all.scp --dict dict --lm-scale 1"


@pytest.fixture(scope="module")
def made(robustam, tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("stages"), np.random.default_rng(0)
    model = renamed(random_model(rng, components=1, spread=5, floor=True), "a", "b", "c", "sil")
    sentences = [[*map(str, rng.choice(list(WORDS), 3))] for _ in range(40)]
    spoken = [["sil", *" ".join(map(WORDS.get, words)).split(), "sil"] for words in sentences]
    examples = [(w, draw_frames(rng, model, phones)) for w, phones in zip(sentences, spoken, strict=True)]
    save_corpus(corpus_of(model, examples), folder)
    put(folder / "all.scp", "".join(f"u{n}.usr\n" for n in range(40)))
    put(folder / "dict", DICTIONARY)
    save_model(folder / "mono", Model(model))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for call in (
            f"align-stats -H mono {DATA} -o mono.acc",
            f"clone -H mono {DATA} -o tri",
            f"align-stats -H tri {DATA} -o tri.acc",
            "tree-split -H tri --stats tri.acc --criterion pic -o tied",
            f"align-stats -H tied {DATA} -o tied.acc",
        ):
            robustam(*call.split())
    return folder


@pytest.fixture(autouse=True)
def work(made, tmp_path, monkeypatch):
    """A copy of `made` as the working directory."""
    shutil.copytree(made, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def run(robustam):
    return lambda call: robustam(*call.split())


@pytest.fixture
def refused(robustam, work):
    """The message of a call that must fail, and change no file."""

    def attempt(call):
        before = contents(work)
        message = robustam.fails(*call.split())
        assert contents(work) == before
        return message

    return attempt


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def sentences(path):
    return {name: entry.names for name, entry in read_labels([path]).by_name().items()}


@pytest.mark.parametrize(
    "call", [*PASSES, DECODE, "init -S all.scp --dict dict", f"mix-up -H tied --criterion cv {DATA}"]
)
def test_threads_change_no_byte(run, work, call):
    assert run(f"{call} -j 1 -o one/out") == run(f"{call} -j 5 -o five/out")
    assert contents(work / "one") == contents(work / "five") != {}


@pytest.mark.parametrize("model", ["mono", "tied"])
def test_one_pass_of_reestimate_is_align_stats_and_update(run, work, model):
    run(f"update -H {model} {model}.acc -o apart")
    run(f"reestimate -H {model} {DATA} --passes 1 -o together")
    apart, together = (load_model([work / name]).hmms for name in ("apart", "together"))
    for name in ("means", "variances", "transitions"):
        np.testing.assert_allclose(getattr(apart, name), getattr(together, name), atol=1e-5)


@pytest.mark.parametrize(
    "call", ["update tied.acc", "mix-up --to 2", f"mix-up --criterion pic {DATA}", f"reestimate {DATA}"]
)
def test_priors_and_trees_stay_with_the_model(run, work, call):
    run(f"{call} -H tied -o new")
    for name in ("priors", "trees"):
        assert (work / "new" / name).read_bytes() == (work / "tied" / name).read_bytes()
    new = load_model([work / "new"])
    assert set(new.priors.parents) <= set(new.hmms.macro_names["s"].values())


def test_update_uses_the_priors_until_they_are_deleted(run, work):
    run("update -H tied tied.acc -o map")
    (work / "tied/priors").unlink()
    run("update -H tied tied.acc -o ml")
    assert (load_model([work / "map"]).hmms.means != load_model([work / "ml"]).hmms.means).any()


def test_a_model_may_replace_another_and_leaves_none_of_its_files(run, work):
    run("mix-up -H mono --to 2 -o tied")
    assert run("mix-up -H tied --to 3 -o tied")["gaussians"] == 36
    assert sorted(map(str, contents(work / "tied"))) == ["config", "hmmdefs", "hmmlist", "macros"]


def test_trees_supply_the_triphones_of_a_new_word(run, work):
    put(work / "dict", DICTIONARY + "NEW b b b a a\n")
    run(DECODE.replace("mono", "tied") + " -o out")
    assert sentences("out") == sentences("all.mlf")


@pytest.mark.parametrize("call", [*PASSES, DECODE])
@pytest.mark.parametrize(
    ("name", "damage", "said"),
    [
        ("u20.usr", None, "u20.usr"),
        ("u20.usr", lambda content: content[:-9], "u20.usr: is truncated"),
        ("mono/hmmdefs", lambda content: content[: len(content) // 2], "hmmdefs"),
        ("mono/hmmdefs", None, "not a model directory"),
        ("mono/config", lambda _: b"TARGETKIND = MFCC\n", "does not match the model"),
        ("all.scp", lambda _: b"", "all.scp"),
        ("dict", lambda content: content.replace(b"c c", b"c C"), 'needs "C"'),
        ("dict", lambda content: content + b"AB []\n", '"AB" has one pronunciation with phones and one with'),
    ],
)
def test_a_damaged_input_is_named(refused, work, call, name, damage, said):
    path = work / name
    put(path, damage(path.read_bytes())) if damage else path.unlink()
    assert said in refused(f"{call} --max-skipped 0 -o out")


@pytest.mark.parametrize(
    ("call", "said"),
    [
        ("tree-split -H mono --stats mono.acc", "robustam clone"),
        ("tree-split -H tied --stats tied.acc", "tied already"),
        ("tree-split -H tri --stats mono.acc", "another model"),
        ("tree-split -H tri --stats tri.acc --criterion cv", "one accumulator a fold"),
        ("clone -H tied --dict dict", "has contexts already"),
        ("clone -H mono -I all.mlf", "pass --dict"),
        ("update -H mono mono.acc mono.acc", "each accumulator once"),
        ("update -H mono all.mlf", "not an accumulator"),
        ("align -H mono -S all.scp -I all.mlf", "pass --dict"),
        (f"{DECODE} --lm dict", "ARPA"),
    ],
)
def test_a_stage_out_of_order_or_a_wrong_file_gets_its_cure(refused, call, said):
    assert said in refused(f"{call} -o out")


@pytest.mark.parametrize(
    "damage",
    [lambda text: text[:-20], lambda text: "[]", lambda text: text.replace("[[", "[[1, "), lambda text: ""],
)
def test_damaged_priors_are_named(refused, work, damage):
    put(work / "tied/priors", damage((work / "tied/priors").read_text()))
    assert "priors" in refused("update -H tied tied.acc -o out")


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (f"align -H mono {DATA} -o all.mlf", "also an input"),
        (f"align-stats -H mono {DATA} -o tri/../dict", "also an input"),
        (f"{DECODE} -o mono/hmmdefs", "also an input"),
        ("questions -H tri --stats tri.acc -o tri.acc", "also an input"),
        (f"{DECODE} -o tri", "is a folder"),
        (f"{DECODE} -o .", "is a folder"),
        (f"reestimate -H mono {DATA} -o dict", "is a file"),
        ("mix-up -H mono --to 2 -o dict/new", "cannot be written"),
        ("mix-up -H mono --to 2 -o .", "trees would be lost"),
    ],
)
def test_an_output_destroys_nothing(refused, work, call, said):
    put(work / "trees", "of some other model")
    assert said in refused(call)


@pytest.mark.parametrize("call", [*PASSES, f"clone -H mono {DATA}"])
def test_an_unknown_word_stops_the_run_unless_it_is_to_be_skipped(run, refused, work, call):
    put(work / "all.mlf", (work / "all.mlf").read_text().replace('u1.lab"\n', 'u1.lab"\nCOLOUR\n'))
    assert 'all.mlf:8: "COLOUR" (utterance u1)' in refused(f"{call} -o out")
    assert run(f"{call} --unknown skip -o out").get("skipped", 1) == 1


@pytest.mark.parametrize("call", PASSES)
def test_an_utterance_too_short_for_its_transcript_is_named(robustam, refused, work, call):
    put(work / "all.mlf", (work / "all.mlf").read_text().replace('u1.lab"\n', 'u1.lab"\n' + "BAC\n" * 99))
    assert "skipped u1: it is too short" in robustam.run(*call.split(), "-o", "out").stderr
    assert "1 of 40 utterances were skipped" in refused(f"{call} --max-skipped 0 -o strict")


def test_an_empty_transcript_is_silence_in_words_and_nothing_in_phones(run, refused, work):
    put_mlf(work / "all.mlf", {f"u{n}": "" for n in range(40)})
    run(f"align -H mono {DATA} --level phone -o out")
    assert sentences("out")["u0"] == ["sil", "sil"]
    assert "its transcript is empty" in refused("align -H mono -S all.scp -I all.mlf -o out")
    assert "no triphone" in refused(f"clone -H mono {DATA} -o new")


def test_words_with_no_phones_take_no_time(run, work):
    truth = sentences("all.mlf")
    put(work / "dict", DICTIONARY + "UM []\n<s> []\n</s> []\nPAUSE [] sil\n")
    put_mlf(work / "all.mlf", {name: " ".join(["PAUSE UM", *words]) for name, words in truth.items()})
    for call in (f"align -H mono {DATA}", DECODE):
        run(f"{call} -o out")
        assert sentences("out") == truth


def test_a_model_with_no_silence_aligns_and_decodes(run, work):
    truth = sentences("all.mlf")
    save_model(work / "mono", Model(renamed(load_model([work / "mono"]).hmms, "a", "b", "c", "q")))
    put(work / "dict", DICTIONARY + "QUIET [] q\n")
    put_mlf(work / "all.mlf", {name: " ".join(["QUIET", *words, "QUIET"]) for name, words in truth.items()})
    for call in (f"align -H mono {DATA}", DECODE):
        run(f"{call} -o out")
        assert sentences("out") == truth


def test_pauses_in_upper_case_are_the_models_pauses(run, work):
    put(work / "dict", DICTIONARY.replace("\n", " SP\n") + "<s> [] SIL\n</s> [] SIL\n")
    put(work / "lower", (work / "dict").read_text().replace("SIL", "sil").replace("SP", "sp"))
    figures = []
    for name in ("dict", "lower"):
        run(f"init -S all.scp --dict {name} -o flat")
        figures.append(run(f"reestimate -H flat -S all.scp -I all.mlf --dict {name} --passes 2 -o flat"))
    assert figures[0]["models"] == figures[1]["models"] == 5
    assert figures[0]["history"] == pytest.approx(figures[1]["history"])


def test_a_model_of_silence_has_no_questions(run, refused, work):
    run(f"init -S all.scp --phones {put(work / 'phones', 'sil').name} -o flat")
    assert "only silence" in refused("questions -H flat -o out")


def test_what_a_stage_leaves_undone_is_said(robustam, run, work):
    put(work / "upper", DICTIONARY.upper())
    run("mix-up -H mono --to 2 -o two")
    for call, said in (
        ("tree-split -H tri --stats tri.acc --dict upper", "get no HMM: A, B, C"),
        ("mix-up -H two --to 1", "keep their 2 Gaussians"),
    ):
        assert said in robustam.run(*call.split(), "-o", "out").stderr


def test_published_pic_ties_from_either_kind_of_statistics_and_each_leaf_keeps_its_own_prior(run, work):
    call = "tree-split --criterion pic --as-published --prior-weight 0.5"
    run(f"{call} -H tri --stats tri.acc -o published")
    priors = load_model([work / "published"]).priors
    assert min(priors.own_weights.values()) > 10 * priors.state_weight
    run(f"mix-up -H published --criterion pic --as-published --to 2 {DATA} -o larger")
    assert load_model([work / "larger"]).priors.own_weights == priors.own_weights
    run("update -H tri tri.acc -o updated")
    hmms = load_model([work / "tri"]).hmms
    exact, rounded = (read_leaving([work / name], hmms) for name in ("tri.acc", "updated/stats"))
    np.testing.assert_allclose(exact, rounded, rtol=1e-3)
    sil = hmms.logical["sil"]
    stays = np.diag(load_model([work / "updated"]).hmms.transitions_of(sil))[1:-1]
    np.testing.assert_allclose(exact[list(hmms.hmm_states[sil])], 1 - stays, atol=0.01)
    assert run(f"{call} -H updated --stats updated/stats -o again")["states"] >= 12


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("--criterion cv --as-published", "none of the papers"),
        ("--criterion pic --prior-weight 0.1", "does not apply"),
        ("--criterion pic --as-published --data-weight 0.1", "does not apply"),
    ],
)
def test_a_setting_of_the_other_form_is_refused(robustam, work, options, said):
    assert said in robustam.fails(*f"tree-split -H tri --stats tri.acc {options} -o out".split(), code=2)
