import csv
import re
from pathlib import Path

import numpy as np
import pytest

from robustam_cli.hmm.io.mmf_reader import read_mmfs
from robustam_cli.hmm.io.questions import read_questions
from robustam_cli.hmm.io.trees import read_trees
from robustam_cli.htk.hhed.commands import COMMANDS
from robustam_cli.htk.hhed.script import read_edits

from support.comparisons import assert_close, macro_uses, model_in
from support.files import put
from support.front_ends import ours, ours_fails
from support.voices import SAMPLES


@pytest.fixture(autouse=True)
def work(request, here):
    """Scripts name their inputs as in HTK's work directory."""
    for corpus in {"an4", "own"} & set(request.fixturenames):
        for name in ("tri1", "mix4", "triphones", "fulllist"):
            (here / name).symlink_to(request.getfixturevalue(corpus).reference / name)


def edit(an4, stage, script, *flags, run=ours, output="out"):
    Path(output).mkdir(exist_ok=True)
    path = script if isinstance(script, Path) else put(Path("edits.hed"), script + "\n")
    return run("HHEd", *flags, *an4.mmfs(stage), "-M", output, path, an4.files(stage)[1])


@pytest.mark.parametrize(
    ("stage", "script", "result"),
    [("sp0", "sil.hed", "sp1"), ("mono2", "clone.hed", "tri0"), ("tri1", "tree.hed", "tied0")],
)
def test_each_script_of_the_pipeline_gives_hheds_model(an4, stage, script, result):
    edit(an4, stage, an4.reference / script)
    names = an4.files(result)[1]
    assert_close(model_in("out", names), model_in(an4.reference / result, names), tolerance=1e-3)
    for file in ("macros", "hmmdefs"):
        assert macro_uses(f"out/{file}") == macro_uses(an4.reference / result / file)


def test_the_trees_and_the_tied_list_are_hheds(an4):
    trace = edit(an4, "tri1", an4.reference / "tree.hed", "-T", 1)
    assert " TB: Stats 3->2 [66.7%]  { 849->299 [35.2%] total }\n" in trace
    assert Path("tiedlist").read_text() == (an4.reference / "tiedlist").read_text()
    mine, theirs = (
        [re.sub(r"\{.+", "", line) for line in path.read_text().splitlines()]
        for path in (Path("trees"), an4.reference / "trees")
    )
    assert mine == theirs


def test_mixing_up_gives_hheds_model(an4):
    edit(an4, "mix2", "MU 4 {*.state[2-4].mix}")
    assert_close(model_in("out", an4.files("split4")[1]), read_mmfs(*an4.files("split4")), tolerance=1e-4)


def test_binary_output_holds_the_same_model(an4):
    edit(an4, "mix4", Path("/dev/null"), "-B")
    theirs = an4.reference / "single/binary"
    assert Path("out/hmmdefs").stat().st_size == (theirs / "hmmdefs").stat().st_size
    assert_close(*(model_in(f, an4.reference / "tiedlist") for f in ("out", theirs)), tolerance=1e-6)


def test_saved_trees_give_unseen_triphones_their_states(own):
    put(Path("more"), "sil\nt-iy+n\nz-ey+sh\n")
    edit(own, "mix4", f'LT "{own.reference}/trees"\nAU more')
    model, forest = model_in("out", Path("more")), read_trees(own.reference / "trees")
    states = [model.macro_names["s"][state] for state in model.hmm_states[model.logical["z-ey+sh"]]]
    assert states == [tree.leaf("z-ey+sh") for tree in forest.trees if tree.phone == "ey"]
    assert list(macro_uses("out/hmmdefs")[0]) == ["sil", "z-ey+sh", "t-iy+n"]


@pytest.mark.parametrize("criterion", ["MDL", "PIC"])
def test_a_criterion_ignores_the_threshold_and_ties_as_tree_split_does(robustam, own, criterion):
    config = put(Path("conf"), f"HHED:TYINGCRITERION = {criterion}\n")
    phones = sorted(set((own.reference / "monophones").read_text().split()) - {"sil", "sp"})
    trees = "".join(
        f"TB 350 {p}{i}_ {{({p},*-{p}+*,{p}+*,*-{p}).state[{i}]}}\n" for p in phones for i in (2, 3, 4)
    )
    script = f"RO 100 tri1/stats\n{(SAMPLES / 'questions.hed').read_text()}{trees}"
    edit(own, "tri1", script.replace("TB 350", "TB 9e9"), output="threshold")
    edit(own, "tri1", script, "-C", config)
    edit(own, "tri1", script.replace("TB 350", "TB 9e9"), "-C", config, output="other")
    assert Path("out/hmmdefs").read_bytes() == Path("other/hmmdefs").read_bytes()
    figures = robustam(
        *("tree-split", *own.model("tri1"), "--stats", "tri1/stats", "--criterion", criterion.lower()),
        *("--min-occupancy", 100, "--questions", SAMPLES / "questions.hed", "-o", "own"),
    )
    assert model_in("out", None).states == pytest.approx(figures["states"], abs=1)
    assert figures["states"] > model_in("threshold", None).states


def test_a_tree_on_silence_keeps_it_tied_to_the_short_pause(own):
    trees = "".join(f"TB 350 {p}{i}_ {{{p}.state[{i}]}}\n" for p in ("sil", "sp") for i in (2, 3, 4))
    edit(own, "tri1", f"RO 100 tri1/stats\n{trees}ST trees")
    uses = macro_uses("out/hmmdefs")[0]
    assert (uses["sil"], uses["sp"]) == (['~s "sil2_1"', '~s "silst"', '~s "sil4_1"'], ['~s "silst"'])
    assert [tree.only_leaf for tree in read_trees("trees").trees] == ["sil2_1", "silst", "sil4_1", "silst"]


def test_an_added_transition_scales_its_row_and_removing_it_undoes_that(own):
    before, names = read_mmfs(*own.files("mono2")), own.reference / "monophones"
    edit(own, "mono2", "AT 2 4 0.25 {b.transP}")
    edit(own, "mono2", "AT 2 4 0.25 {b.transP} RT 2 4 {b.transP}", output="back")
    old, new = (m.transitions_of(m.logical["b"])[1] for m in (before, model_in("out", names)))
    np.testing.assert_allclose(new, 0.75 * old + [0, 0, 0, 0.25, 0], atol=1e-6)
    assert_close(model_in("back", names), before, tolerance=1e-5)


def test_tied_means_are_averaged_and_tied_variances_take_the_largest(own):
    edit(own, "mono2", "TI u {b.state[2-4].mix[1].mean}\nTI v {b.state[2-4].mix[1].cov}")
    old, new = read_mmfs(*own.files("mono2")), model_in("out", own.reference / "monophones")
    was, now = (m.component_gaussians[list(m.hmm_states[m.logical["b"]])] for m in (old, new))
    np.testing.assert_allclose(new.means[now], [old.means[was].mean(axis=0)] * 3, atol=1e-5)
    np.testing.assert_array_equal(new.variances[now], [old.variances[was].max(axis=0)] * 3)
    assert macro_uses("out/hmmdefs")[0]["b"] == ['~u "u"', '~v "v"'] * 3


@pytest.mark.parametrize("items", ["transP", "state[2-3]", "state[2].mix[1]", "state[3].mix[1].cov"])
def test_untying_keeps_the_tied_values_and_no_macro(own, items):
    edit(own, "mono2", f"TI x {{(b,d).{items}}}", output="tied")
    edit(own, "mono2", f"TI x {{(b,d).{items}}} UT {{(b,d).{items}}}")
    assert macro_uses("tied/hmmdefs")[0]["b"]
    assert macro_uses("out/hmmdefs") == macro_uses(own.reference / "mono2/hmmdefs")
    assert_close(*(model_in(f, own.reference / "monophones") for f in ("out", "tied")), tolerance=1e-9)


@pytest.mark.parametrize(
    ("stage", "script"),
    [
        ("mono2", "TI a {(b,d).transP} TI b {f.transP,g.transP} TI c {a?.transP}"),
        ("mono2", "TI a {(b,d).state[2-3]} TI b {f.state[2],g.state[4]} TI c {a?.state[3]}"),
        ("mono2", "TI a {(b,d).state[2-3].mix[1]} TI b {f.state[2].mix[1],g.state[4].mix[1]}"),
        ("mono2", "TI u {a?.state[2-3].mix[1].mean} TI v {*.state[2].mix[1].cov}"),
        ("mono2", "MM x {(k,l).state[2-3]} MM y {e?.transP} MM z {m.state[2],n.state[2]}"),
        ("mono2", "MM v {(k,l).state[2-4].mix[1].cov} CL triphones"),
        ("mono2", "MU 5 {(b,d).state[2-3].mix} MU +2 {(f,sil,sp).state[2-4].mix} RN name"),
        ("mono2", "MU 3 {b.state[2-3].mix} TI m {b.state[2-3].mix[1-2]}"),
        ("mono2", "AT 2 4 0.1 {a?.transP} RT 4 2 {sil.transP}"),
        ("tri1", "LS tri1/stats FA 0.5"),
        ("tri1", "TC 0.7 a {*-iy*.state[2]} NC 3 b {*-ah+*.state[3]}"),
        ("tri1", "RO 200 tri1/stats TC 0.7 a {*-iy*.state[2]} NC 6 b {*-ah+*.state[3]}"),
        ("mix4", "MU 7 {*.state[2-4].mix}"),
    ],
)
def test_each_command_does_what_hheds_does(htk, an4, stage, script):
    edit(an4, stage, script)
    edit(an4, stage, script, run=htk, output="theirs")
    mine, theirs = model_in("out", None), model_in("theirs", None)
    assert_close(mine, theirs, tolerance=1e-4)
    np.testing.assert_allclose(mine.variance_floor, theirs.variance_floor, rtol=1e-4)
    assert macro_uses("out/hmmdefs")[0] == macro_uses("theirs/hmmdefs")[0]


def test_a_floor_from_a_file_raises_the_variances(own):
    put(Path("floors"), "~v varFloor1\n<Variance> 39\n" + " 2.5" * 39 + "\n")
    edit(own, "mono2", "FV floors")
    old, new = read_mmfs(*own.files("mono2")), model_in("out", own.reference / "monophones")
    assert (new.variance_floor == 2.5).all()
    np.testing.assert_array_equal(np.sort(new.variances, 0), np.sort(np.maximum(old.variances, 2.5), 0))


def test_hmms_go_to_one_file_or_back_to_their_own(own):
    names = put(Path("names"), "b\nd\n")
    ours("HHEd", *own.mmfs("mono2"), "-w", "all", "/dev/null", names)
    for name, body in re.findall(r'(?s)~h "(\w+)"\n(.*?<ENDHMM>)', Path("all").read_text()):
        put(Path(f"in/{name}.hmm"), f"~o <VECSIZE> 39 <MFCC_0_D_A_Z>\n{body}")
    script = put(Path("edits.hed"), "TI t {*.transP}")
    apart = ("-d", "in", "-x", "hmm", "-o", "new")
    ours("HHEd", *apart, "-M", "gathered", script, names)
    assert list(Path("gathered").iterdir()) == [Path("gathered/newMacros")]
    ours("HHEd", "-d", "gathered", "-w", "again", "/dev/null", names)
    assert Path("again").read_bytes() == Path("gathered/newMacros").read_bytes()
    header = put(Path("header"), "~o <VECSIZE> 39 <MFCC_0_D_A_Z>\n")
    ours("HHEd", *apart, "-H", header, "-M", "joined", script, names)
    assert list(Path("joined").iterdir()) == [Path("joined/header")]
    assert Path("joined/header").read_bytes() == Path("again").read_bytes()
    ours("HHEd", *apart, "-C", put(Path("apart"), "KEEPDISTINCT = T"), "-M", "out", script, names)
    files = [Path("out", name) for name in ("newMacros", "b.new", "d.new")]
    assert sorted(Path("out").iterdir()) == sorted(files)
    model = read_mmfs(files, names)
    assert model.hmm_transitions == (0, 0)
    assert {row.tobytes() for row in model.means} <= {r.tobytes() for r in read_mmfs([Path("all")]).means}


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("\nSS 2", "edits.hed:2: SS: is not supported (changing streams)"),
        ("XY 2", "XY: is not an edit command"),
        ("TI p {*.state[2].mix}", "TI: is not supported on mixtures"),
        ("TB 350 a {*-iy}", "TB: is not supported on HMMs"),
        ("TI a {b.state[2],d.transP}", "mixes states and transition matrices"),
        ("MU two {*.state[2].mix}", "expected a whole number, but found two"),
        ("MU 2 {*.state[2].mix", "expected } in the item list"),
        ("MU 99999 {sil.state[2].mix}", "at most 32767"),
        ("AT 2 9 0.1 {sil.transP}", '"sil" has 5 states'),
        ("AT 2 4 1.5 {sil.transP}", "1.5 is no probability"),
        ("TB 350 a {*-iy.state[2]}", "Load HERest's -s file first"),
        ("LS tri1/stats TB 350 a {*-iy.state[2]} TB 350 b {*-iy.state[2]}", "an earlier tree has"),
        ("TI silst {*-iy.state[2]}", 'already a macro ~s "silst"'),
        ("CO list\nAU fulllist", "edits.hed:2: AU: neither the model nor a tree gives"),
        ("CL nowhere", "nowhere: no such file"),
    ],
)
def test_a_faulty_script_is_named_and_writes_nothing(own, script, message):
    assert message in edit(own, "tri1", script, run=ours_fails)
    assert not [*Path("out").iterdir(), *Path().glob("list")]


def wild_facts(shared, path):
    with (shared / "wild/FILES.tsv").open(newline="") as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        return next(row["facts"] for row in rows if row["path"] == path)


@pytest.mark.parametrize("project", ["Prosodylab-Aligner", "faseAlign", "PhoneSegmentation-HTK"])
def test_other_peoples_models_load_and_save_as_in_hhed(shared, project):
    folder = shared / "wild" / project
    files = [path for path in (folder / "macros", folder / "hmmdefs") if path.exists()]
    names = folder / "tiedlist"
    if not names.exists():
        names = put(Path("names"), "\n".join(macro_uses(files[-1])[0]))
    trace = ours(
        "HHEd", "-T", 1, *(x for file in files for x in ("-H", file)), "-w", "all", "/dev/null", names
    )
    text = Path("all").read_text()
    states = len(set(re.findall('~s "[^"]+"', text)))
    found = (
        f"HHEd:{trace.splitlines()[1]}; re-saved as text: {text.count('<MEAN>')} <MEAN>, {states} ~s states, "
    )
    assert found + text.splitlines()[2] == wild_facts(shared, f"{project}/hmmdefs")
    assert_close(read_mmfs([Path("all")], names), read_mmfs(files, names), tolerance=1e-9)


def test_other_peoples_trees_and_stats_load_as_in_hhed(shared):
    folder = shared / "wild/PhoneSegmentation-HTK"
    script = put(Path("edits.hed"), f'LS "{folder}/stats"\nLT "{folder}/trees"\nST trees')
    model = "-H", folder / "macros", "-H", folder / "hmmdefs"
    assert "Stats loaded for 371 models" in ours(
        "HHEd", "-T", 1, *model, "-M", ".", script, folder / "tiedlist"
    )
    forest = read_trees("trees")
    found = f"HHEd LT then ST: {len(forest.questions)} QS, {len(forest.trees)} trees"
    assert found == wild_facts(shared, "PhoneSegmentation-HTK/trees")


@pytest.mark.parametrize("path", ["PhoneSegmentation-HTK/tree.hed", "htk-br/bestTree.hed"])
def test_other_peoples_scripts_are_read_in_full(shared, path):
    names = [edit.name for edit in read_edits(shared / "wild" / path, lambda name: COMMANDS[name].arguments)]
    assert f"by text count: {names.count('QS')} QS, 0 CQS, {names.count('TB')} TB" == wild_facts(shared, path)


def test_numeric_questions_are_refused_and_the_rest_of_their_file_loads(shared, an4):
    path = shared / "wild/merlin/questions-radio_dnn_416.hed"
    assert "CQS: is not supported" in edit(an4, "mono2", path, run=ours_fails)
    plain = put(Path("plain.hed"), re.sub(r"(?m)^CQS.*", "", path.read_text()))
    assert len(read_edits(plain, lambda name: COMMANDS[name].arguments)) == len(read_questions(plain)) == 373
    edit(an4, "mono2", plain)
