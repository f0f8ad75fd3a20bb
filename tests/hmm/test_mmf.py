import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustam_cli.base.errors import InputError
from robustam_cli.hmm.io.hmmlist import read_hmm_list
from robustam_cli.hmm.io.mmf_gaps import numbering_of
from robustam_cli.hmm.io.mmf_reader import assemble, read_definitions, read_mmfs
from robustam_cli.hmm.io.mmf_writer import Writer, format_mmfs

from support.damage import share_refused
from support.models import EVERYTHING, canonical, random_model, save_model, saved_and_loaded

SMALL = """~o <VecSize> 2 <USER>
~s "spare" <Mean> 2 7 8 <Variance> 2 1 1
~h "a" <BeginHMM> <NumStates> 3
<State> 2 <NumMixes> 4
<Mixture> 3 0.75 <Mean> 2 3 +4. <Variance> 2 .5 2E0
<Mixture> 1 0.25 <Mean> 2 1e-50 -2 <Variance> 2 1 1
<TransP> 3
0 1 0
0 0.6 0.4
0 0 0
<EndHMM>
"""


@pytest.fixture
def load(tmp_path):
    def run(content, hmm_list=None):
        (tmp_path / "m").write_bytes(content if isinstance(content, bytes) else content.encode())
        (tmp_path / "list").write_text(hmm_list or "")
        return read_mmfs([tmp_path / "m"], hmm_list and tmp_path / "list")

    return run


def read_folder(folder, hmm_list=None):
    return read_mmfs([path for path in (folder / "macros", folder / "hmmdefs") if path.exists()], hmm_list)


@given(
    seed=st.integers(0, 999),
    streams=st.integers(1, 3),
    share=st.sets(st.sampled_from("stmuvw")),
    binary=st.booleans(),
)
def test_a_model_is_the_same_after_saving_and_loading(tmp_path, seed, streams, share, binary):
    options = EVERYTHING | {"streams": streams, "share": "".join(sorted(share))}
    model = random_model(np.random.default_rng(seed), **options)
    loaded = saved_and_loaded(model, tmp_path, binary)
    assert canonical(loaded) == canonical(model)
    assert loaded.fingerprint == model.fingerprint
    for letter, names in model.macro_names.items():
        assert set(names.values()) <= set(loaded.macro_names[letter].values())


def test_a_model_typed_by_hand_loads(load):
    model = load(SMALL)
    assert model.means.tolist() == [[7, 8], [0, -2], [3, 4]]
    assert model.variances.tolist() == [[1, 1], [1, 1], [0.5, 2]]
    assert model.weights.tolist() == [1, 0.25, 0.75]
    assert (model.hmm_states, model.macro_names) == (((1,),), {"s": {0: "spare"}})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_any_editors_encoding_loads(load, encoding):
    text = SMALL.replace('"a"', '"e\u0301"').replace("\n", "\r\n")
    assert load(text.encode(encoding)).hmm_names == ("é",)


def test_gaps_are_kept_until_the_model_changes(load, tmp_path):
    model = saved_and_loaded(load(SMALL), tmp_path)
    assert [part.tolist() for part in numbering_of(model)] == [[1, 4], [1, 1, 3]]
    assert [part.tolist() for part in numbering_of(replace(model))] == [[1, 2], [1, 1, 2]]


def test_a_list_orders_and_drops_hmms_but_keeps_named_states(tmp_path):
    model = replace(random_model(np.random.default_rng(0)), macro_names={"s": {0: "first"}})
    *mmfs, hmm_list = save_model(model, tmp_path)
    hmm_list.write_text("x d\nb\nd\n")
    loaded = read_mmfs(mmfs, hmm_list)
    assert (loaded.hmm_names, loaded.logical) == (("d", "b"), {"x": 0, "b": 1, "d": 0})
    assert (loaded.states, loaded.gaussians, len(loaded.transitions)) == (7, 14, 2)
    assert saved_and_loaded(loaded, tmp_path).macro_names == {"s": {0: "first"}}


def test_faults_in_a_list_are_named(load):
    with pytest.raises(InputError, match="list: lists oy, with no model"):
        load(SMALL, "a\noy\n")
    with pytest.raises(InputError, match="list:2: x stands for both a and b"):
        load(SMALL, "x a\nx b\n")
    with pytest.raises(InputError, match="list:1: has 3 fields"):
        load(SMALL, "a b c\n")


def test_an_hmm_with_no_name_takes_its_files(load):
    assert load(SMALL.replace('~h "a"', "")).hmm_names == ("m",)


def test_awkward_names_survive_and_new_names_avoid_them(tmp_path):
    names = ("'em", 'a"b\\', "~s <é>", "0")
    model = random_model(np.random.default_rng(0))
    model = replace(
        model,
        hmm_names=names,
        logical={name: hmm for hmm, name in enumerate(names)},
        hmm_states=((0, 1, 2),) * 4,
        macro_names={"s": {1: "state_1", 2: "state_1"}},
        identifier="my set",
    )
    for binary in (False, True):
        loaded = saved_and_loaded(model, tmp_path, binary)
        assert (canonical(loaded), loaded.identifier, loaded.states) == (canonical(model), "my set", 12)


def test_probabilities_that_nearly_sum_to_one_are_scaled(load, caplog):
    model = load(SMALL.replace("0.6 0.4", "0.66 0.33").replace("0.75", "0.74"))
    np.testing.assert_allclose(model.transitions[0][1], [0, 2 / 3, 1 / 3], 1e-6)
    np.testing.assert_allclose(model.weights[1:].sum(), 1, 1e-6)
    assert "row 2" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("+4.", "nan", "m:5: .*finite number.*'nan'"),
        ("+4.", "1e39", "m:5: .*finite number"),
        ("+4.", "4,5", "m:5: .*'4,5'"),
        (".5 2E0", "0 2", "m:5: .*above 0"),
        ("0.25", "-0.25", "m:6: .*mixture weight"),
        ("0.25", "0.5", "m:4: .*sum to 1.25"),
        ("0.6 0.4", "0.6 0.1", "m:7: .*row 2 .* sum to 0.7"),
        ("0 0.6", "0.1 0.5", "m:7: .*entry state"),
        ("<Mean> 2 3", "<Mean> 3 3", r"m:5: .*size of <MEAN> \(2\)"),
        ("3 +4.", "3", "m:5: .*value 2 of 2.*<VARIANCE>"),
        ("<Mixture> 1", "<Mixture> 3", "m:6: component 3 is given twice"),
        ("<Mean> 2 3 +4.", '~u "nope"', 'm:5: ~u "nope" is used before'),
        ('~h "a"', '~s "spare"', "m:3: .*already defined"),
        ("<NumStates> 3", "<NumStates> 2000000000", "m:3: .*number of states"),
        ("<TransP> 3", "<TransP> 32767", "m:11: .*<TRANSP> value 10 of"),
        ("<BeginHMM>", "<BeginHMM> <MFCC>", "m:3: has kind MFCC, but"),
        ("<BeginHMM>", "<BeginHMM> <VecSize> 3", "m:3: .*<VECSIZE> is 3"),
        ("<USER>", "", "no parameter kind"),
        ("<USER>", "<USER_Q>", "m:1: .*_Q"),
        ("<EndHMM>", "", "cut short"),
        ("<USER>", '<USER> ~v "varFloor1" <Variance> 1 1', "varFloor1 has 1 values"),
        ("<USER>", "<USER><FullC>", "m:1: full covariances"),
        ("<Variance> 2 .5", "<InvCovar> 2 .5", "m:5: full covariances"),
        ("<USER>", "<DISCRETE>", "discrete systems"),
        ("<Mixture> 3", "<TMix> x", "tied-mixture systems"),
        ("<TransP>", "<Duration> 1 1 <TransP>", "duration models"),
    ],
)
def test_a_fault_is_named_with_its_line(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(SMALL.replace(old, new))


@pytest.mark.parametrize("binary", [False, True])
def test_damage_never_gives_a_traceback(tmp_path, binary):
    macros, hmmdefs, hmm_list = save_model(
        random_model(np.random.default_rng(1), **EVERYTHING), tmp_path, binary
    )
    assert share_refused(lambda path: format_mmfs(read_mmfs([macros, path], hmm_list)), hmmdefs, 400) > 0.6


@pytest.mark.parametrize("variance", [0, np.nan, np.inf])
def test_a_model_that_could_not_be_loaded_is_not_written(variance):
    model = random_model(np.random.default_rng(0))
    with pytest.raises(InputError, match="not written"):
        format_mmfs(replace(model, variances=np.full_like(model.variances, variance)))


def test_each_definition_can_go_back_to_its_file(tmp_path):
    macros, hmmdefs, _ = save_model(random_model(np.random.default_rng(0), **EVERYTHING), tmp_path)
    definitions = read_definitions([macros, hmmdefs])
    writer = Writer(assemble(definitions), binary=False)
    files = {macros: [], hmmdefs: []}
    for definition in [*writer.floors(), *writer.definitions()]:
        files[definitions.origins[definition.letter, definition.name]].append(definition.content)
    assert writer.options() + b"".join(files[macros]) == macros.read_bytes()
    assert len(files[hmmdefs]) == len(definitions.origins) - 2


def test_htks_text_comes_out_as_it_went_in(shared):
    folder = shared / "htk-reference/an4/mix4"
    macros, hmmdefs = format_mmfs(read_folder(folder))
    assert macros == (folder / "macros").read_bytes()
    gconst = re.compile(rb"<GCONST> (\S+)")
    theirs = (folder / "hmmdefs").read_bytes()
    assert gconst.sub(b"", hmmdefs) == gconst.sub(b"", theirs)
    np.testing.assert_allclose(*(list(map(float, gconst.findall(text))) for text in (hmmdefs, theirs)), 1e-5)


def test_htks_binary_is_its_text(shared):
    an4 = shared / "htk-reference/an4"
    text, binary = (read_folder(an4 / stage, an4 / "tiedlist") for stage in ("mix4", "single/binary"))
    assert (binary.means == text.means).all()
    assert (binary.variances == text.variances).all()
    macros, hmmdefs = format_mmfs(binary, binary=True)
    assert macros == (an4 / "single/binary/macros").read_bytes()
    assert len(hmmdefs) == (an4 / "single/binary/hmmdefs").stat().st_size


def test_every_reference_model_loads_with_all_its_gaussians(shared):
    paths = [*(shared / "htk-reference/an4").glob("*/hmmdefs"), *(shared / "wild").glob("*/hmmdefs")]
    assert len(paths) > 10
    for path in paths:
        assert read_folder(path.parent).gaussians == path.read_bytes().count(b"<MEAN>")
    assert read_mmfs([shared / "htk-reference/an4/flat/proto"]).hmm_names == ("proto",)


def test_htks_larger_model_loads_and_keeps_its_list(shared, tmp_path):
    hmm_list = shared / "htk-reference/speechocean762/tiedlist"
    model = read_folder(hmm_list.parent, hmm_list)
    assert (len(model.logical), len(model.hmm_names)) == (3791, 1066)
    assert np.diff(model.mixture_offsets).max() == 8
    assert saved_and_loaded(model, tmp_path).fingerprint == model.fingerprint
    assert read_hmm_list(tmp_path / "hmmlist") == read_hmm_list(hmm_list)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_htk_reads_our_files_and_we_read_its_copy(htk, tmp_path, seed, binary):
    model = random_model(np.random.default_rng(seed), **EVERYTHING | {"streams": 1 + seed % 3})
    macros, hmmdefs, hmm_list = save_model(replace(model, identifier="set"), tmp_path, binary)
    (tmp_path / "none.hed").touch()
    htk("HHEd", "-B", "-H", macros, "-H", hmmdefs, "-w", tmp_path / "copy", tmp_path / "none.hed", hmm_list)
    # HTK keeps transitions as logarithms, so their last bits change.
    copy = read_mmfs([tmp_path / "copy"], hmm_list)
    transitions = [model.transitions_of(copy.hmm_transitions.index(t)) for t in range(len(copy.transitions))]
    for ours, theirs in zip(transitions, copy.transitions, strict=True):
        np.testing.assert_allclose(theirs, ours, 1e-6)
    assert canonical(replace(copy, transitions=tuple(transitions))) == canonical(model)
