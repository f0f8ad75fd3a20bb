"""What HTK accepts in other people's pipelines, and what it makes of it. None of these needs HTK."""

import re
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile

from robustam_cli.base.config import Config, read_configs
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.utterance import Features
from robustam_cli.features.io.parameters import read_parameters, write_parameters
from robustam_cli.features.kind import ParameterKind
from robustam_cli.hmm.io.mmf_reader import read_mmfs
from robustam_cli.htk.endpoints import Detector

from support.comparisons import model_in
from support.differential import MMFS, Task, assert_same_text
from support.files import put
from support.front_ends import ours, ours_fails, ours_warns
from support.models import canonical

pytestmark = pytest.mark.usefixtures("here")

OPTIONS = "~o <VECSIZE> 1 <USER>\n"
LOOP = "<TRANSP> 3 0 1 0 0 0.5 0.5 0 0 0"


def hmm(name, state="<MEAN> 1 0 <VARIANCE> 1 1", transitions=LOOP):
    return f'~h "{name}" <BEGINHMM> <NUMSTATES> 3 <STATE> 2 {state} {transitions} <ENDHMM>\n'


def mixture(*components):
    """Each is a weight, a mean and a variance."""
    parts = (f"<MIXTURE> {n} {w} <MEAN> 1 {m} <VARIANCE> 1 {v}" for n, (w, m, v) in enumerate(components, 1))
    return f"<NUMMIXES> {len(components)} " + " ".join(parts)


def examples(name, values):
    """Three files of these values, each labelled with the HMM `name`."""
    frames = np.array(values, np.float32)[:, None]
    for number in range(3):
        write_parameters(f"{name}{number}", Features(frames, ParameterKind("USER"), 100_000), crc=False)
        put(Path(f"{name}{number}.lab"), name)
    return [f"{name}{number}" for number in range(3)]


def edited(definitions, script, *flags):
    names = "\n".join(dict.fromkeys(re.findall(r'~h "(.*?)"', definitions)))
    files = put(Path("mmf"), OPTIONS + definitions), put(Path("script"), script), put(Path("list"), names)
    ours("HHEd", *flags, "-w", "new", "-H", *files)
    return read_mmfs([Path("new")])


def hcopy(settings):
    soundfile.write("a.wav", np.random.default_rng(0).integers(-999, 999, 4000).astype("int16"), 16000)
    config = put(Path("conf"), f"SOURCEFORMAT = WAVE\nTARGETRATE = 100000.0\n{settings}\n")
    warnings = ours_warns("HCopy", "-C", config, "a.wav", "a.mfc")
    return read_parameters("a.mfc").frames, warnings


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("ENORMALIZE = F", "Did you mean ENORMALISE?"),
        ("HPARAM: NUMCEPS = 8", "Did you mean HPARM?"),
        ("HWAVE: TARGETRATE = 50000", "Write HPARM: TARGETRATE"),
    ],
)
def test_a_setting_that_htk_passes_over_gets_a_warning_and_changes_nothing(line, advice):
    (plain, silent), (frames, warning) = (hcopy(f"TARGETKIND = MFCC_E\n{extra}") for extra in ("", line))
    assert (frames == plain).all()
    assert not silent and "conf:4: " in warning and advice in warning


def test_keys_that_htk_reads_are_not_called_unknown(caplog):
    lines = 'CEPSCALE = 10 LABFILEMASK = "*/%%%" HFB: PRUNEINIT = 1\nCMLLRBLOCKSIZE = x\nHFB: MINFORPROB = 9'
    assert len(read_configs([put(Path("conf"), lines)]).settings) == 5
    assert not caplog.messages


def test_a_stored_setting_keeps_the_effect_that_it_had():
    config = read_configs([put(Path("config"), "HWAVE: NUMCHANS = 30")], stored=True)
    assert config.integer("NUMCHANS", 20, "HPARM") == 30


@pytest.mark.parametrize(("kind", "scaled"), [("MFCC_0_E", 13), ("PLP_0_E", 13), ("LPCEPSTRA_E", 0)])
def test_cepscale_multiplies_mel_cepstra_but_not_energy(kind, scaled):
    (plain, _), (frames, _) = (hcopy(f"TARGETKIND = {kind}\nCEPSCALE = {scale}") for scale in (1, 10))
    factors = np.where(np.arange(plain.shape[1]) < scaled, 10, 1)
    np.testing.assert_allclose(frames, plain * factors, atol=2e-3)


@pytest.mark.parametrize(("claimed", "read"), [(6, 5), (2**31 - 1, 5), (3, 3)])
def test_a_miscounted_parameter_file_gives_the_frames_that_it_has(caplog, claimed, read):
    path = Path(examples("a", range(5))[0])
    path.write_bytes(struct.pack(">i", claimed) + path.read_bytes()[4:])
    assert read_parameters(path).frames[:, 0].tolist() == list(range(read))
    assert "a0: " in caplog.text


def test_a_file_that_has_lost_its_checksum_is_still_refused():
    write_parameters("a", Features(np.ones((5, 1), np.float32), ParameterKind("USER"), 100_000))
    with pytest.raises(InputError, match="is truncated"):
        read_parameters(put(Path("a"), Path("a").read_bytes()[:-6]))


def test_the_last_definition_of_an_hmm_stands(caplog):
    model = read_mmfs([put(Path("mmf"), OPTIONS + hmm("a") + hmm("a", "<MEAN> 1 7 <VARIANCE> 1 1"))])
    assert model.means.tolist() == [[7]]
    assert 'mmf:3: ~h "a" is already defined' in caplog.text


def test_hmms_are_written_in_htks_order():
    assert edited("".join(map(hmm, ["sil", "Aa", "BB", "z", "aa"])), "").hmm_names == (
        "z",
        "BB",
        "Aa",
        "aa",
        "sil",
    )


def test_natural_order_is_written_and_read_back():
    Task(0, streams=2, components=3, share="stmuvw")
    config = put(Path("conf"), "NATURALWRITEORDER = T")
    ours("HHEd", "-B", "-C", config, *MMFS, "-M", "new", put(Path("script")), "hmmlist")
    assert Path("new/hmmdefs").read_bytes().startswith(b"~o\n:\5\2\0\2\0\2\0:\6\4\0")
    assert canonical(model_in("new", "hmmlist")) == canonical(model_in(".", "hmmlist"))


def test_a_shared_variance_is_measured_about_the_old_means():
    shared = '~v "v" <VARIANCE> 1 1\n' + "".join(hmm(name, '<MEAN> 1 0 ~v "v"') for name in "ab") + hmm("c")
    files = [file for name in "abc" for file in examples(name, [1, 3])]
    ours("HERest", "-H", put(Path("mmf"), OPTIONS + shared), put(Path("list"), "a\nb\nc"), *files)
    assert read_mmfs([Path("mmf")]).variances.ravel() == pytest.approx([5, 5, 1])


def test_hrest_leaves_shared_gaussians_and_keeps_the_macros_of_other_hmms():
    macros = f'~m "m" <MEAN> 1 0 <VARIANCE> 1 1 ~t "theirs" {LOOP}\n'
    mmf = put(Path("mmf"), OPTIONS + macros + hmm("a", '~m "m"'))
    assert "stay as they are" in ours_warns("HRest", "-H", mmf, "a", *examples("a", [1, 3, 5, 7]))
    model = read_mmfs([mmf])
    assert (model.means[0, 0], model.transitions[0][1, 1]) == (0, pytest.approx(0.75))
    assert '~t "theirs"' in mmf.read_text()


def test_a_gaussian_with_no_data_leaves_a_place_that_the_next_split_fills():
    mmf = put(Path("old"), OPTIONS + hmm("a", mixture((0.5, 99, 1), (0.5, 0, 1))))
    ours("HERest", "-H", mmf, put(Path("list"), "a"), *examples("a", [1, 3]))
    assert re.findall(r"<(?:NUMMIXES|MIXTURE)> (\d)", mmf.read_text()) == ["2", "2"]
    model = edited(mmf.read_text(), "MU 2 {a.state[2].mix}")
    assert model.means.ravel() == pytest.approx([1.8, 2.2])


def test_a_collapsed_gaussian_is_not_split():
    others = "".join(hmm(f"b{number}") for number in range(30))
    model = edited(hmm("a", mixture((0.9, 0, 1e-4), (0.1, 5, 1))) + others, "MU 3 {a.state[2].mix}")
    assert model.weights[:3] == pytest.approx([0.9, 0.05, 0.05])


def test_md_merges_the_nearest_gaussians_and_keeps_their_moments():
    model = edited(hmm("a", mixture((0.2, -1, 1), (0.6, 20, 1), (0.2, 1, 1))), "MD 2 {a.state[2].mix}")
    assert np.column_stack([model.weights, model.means, model.variances]) == pytest.approx(
        np.array([[0.4, 0, 2], [0.6, 20, 1]])
    )


@pytest.mark.parametrize(("steps", "sizes"), [("", [1, 9]), ("2", [1, 4])])
def test_ps_sizes_mixtures_by_a_power_of_their_frames(steps, sizes):
    put(Path("stats"), '1 "a" 9 10.0\n2 "b" 9 810.0\n')
    two = mixture((0.5, 0, 1), (0.5, 1, 1))
    assert (
        edited(hmm("a", two) + hmm("b", two), f"LS stats\nPS 5 0.5 {steps}").mixture_sizes.tolist() == sizes
    )


@pytest.mark.parametrize("setting", ["BINARYACCFORMAT = F", "NATURALWRITEORDER = T"])
def test_each_form_of_accumulator_gives_the_same_model(setting):
    Task(1, share="stv")
    config, data = put(Path("conf"), setting), ("-I", "phones.mlf", "-S", "scp", "hmmlist")
    ours("HERest", *MMFS, "-M", "direct", *data)
    ours("HERest", "-C", config, *MMFS, "-p", 1, *data)
    assert Path("HER1.acc").read_bytes().isascii() == ("ACC" in setting)
    ours("HERest", "-C", config, *MMFS, "-p", 0, "-M", "summed", "hmmlist", "HER1.acc")
    assert_same_text(Path("summed/hmmdefs").read_text(), Path("direct/hmmdefs").read_text())


@pytest.mark.parametrize(
    ("settings", "gap", "kept"),
    [({}, 200, (159, 291)), ({}, 90, (159, 431)), ({"SILMARGIN": 0, "SPCGLCHCOUNT": 3}, 200, (196, 251))],
)
def test_the_detector_keeps_the_first_utterance_as_htks_does(settings, gap, kept):
    levels = np.repeat([30.0, 70, 30, 70, 30], [200, 50, gap, 50, 200])
    assert Detector.of(Config.of(**settings)).speech(levels) == slice(*kept)


def test_a_corpus_of_miscounted_files_gets_one_warning():
    for path in map(Path, files := [file for name in "abcd" for file in examples(name, range(5))]):
        path.write_bytes(struct.pack(">i", 9) + path.read_bytes()[4:])
    warnings = ours_warns("HList", "-z", *files).splitlines()
    assert len(warnings) == 1 and "promises 9 frames, but it holds only 5" in warnings[0]


def test_herest_traces_each_file():
    call = "-T", 1, "-H", put(Path("mmf"), OPTIONS + hmm("a")), put(Path("list"), "a"), *examples("a", [0, 0])
    per_frame = np.log(0.5) - np.log(2 * np.pi) / 2
    found = re.findall(
        r" Processing Data: (.*); Label (.*)\n Utterance prob per frame = (.*)", ours("HERest", *call)
    )
    assert [(a, b, float(c)) for a, b, c in found] == [
        (f"a{n}", f"a{n}.lab", pytest.approx(per_frame)) for n in range(3)
    ]


def test_a_mask_names_the_labels():
    files = examples("a", [1, 3])
    put(Path("a.lab"), "b")
    mmf, config = put(Path("mmf"), OPTIONS + hmm("a") + hmm("b")), put(Path("conf"), "LABFILEMASK = %?")
    ours("HERest", "-C", config, "-H", mmf, put(Path("list"), "a\nb"), *files)
    assert read_mmfs([mmf]).means.ravel().tolist() == [0, 2]


def test_files_of_means_and_variances_normalise_each_speaker():
    files = [*examples("a", [1, 3]), *examples("b", [10, 20])]
    ours("HCompV", "-c", "both", "-k", "%?", "-q", "nmv", *files)
    assert Path("both/b").read_text().split() == [
        "<CEPSNORM>",
        "<USER>",
        "<NFRAMES>",
        "6",
        "<MEAN>",
        "1",
        "1.500000e+01",
        "<VARIANCE>",
        "1",
        "2.500000e+01",
    ]
    means = "TARGETKIND = USER_Z\nCMEANDIR = both\nCMEANMASK = %?\n"
    put(Path("target"), "<VARSCALE> 1 4")
    config = put(Path("conf"), f"{means}VARSCALEDIR = both\nVARSCALEMASK = %?\nVARSCALEFN = target\n")
    ours("HCopy", "-C", config, "b0=b1[1,1]", "b9")
    for path in "b1=b1[1,1]", "b9", "a1=a1[1,1]":  # The copy is normalised already.
        assert float(ours("HList", "-C", config, "-r", path)) == 2
    put(Path("both/a"), "<CEPSNORM> <USER> <MEAN> 2 0 0")
    assert "both/a: has 2 values" in ours_fails("HList", "-C", config, "a0")
    assert "both/c: no such file" in ours_fails("HList", "-C", config, "c0=a0")


def test_sourcerate_overrides_the_header_only_in_htks_tools(robustam):
    (plain, _), (frames, warning) = (hcopy(f"TARGETKIND = MFCC\nSOURCERATE = {rate}") for rate in (625, 1250))
    assert (len(plain), len(frames)) == (23, 48) and "all times are wrong" in warning
    assert "SOURCERATE means 8000 Hz" in robustam.fails("feats", "-C", "conf", "a.wav", "b.mfc")


def test_hcopy_cuts_by_labels_and_by_the_detector():
    loud = np.repeat([1, 100, 1], [8000, 8000, 32000]) * np.random.default_rng(0).normal(0, 9, 48000)
    soundfile.write("a.wav", loud.astype("int16"), 16000)
    put(Path("a.lab"), "0 5000000 sil\n5000000 10000000 x\n10000000 30000000 sil\n")
    config = put(Path("conf"), "TARGETKIND = MFCC\nTARGETRATE = 100000\nWINDOWSIZE = 100000\n")
    ours("HCopy", "-C", config, "a.wav", "whole")
    ours("HCopy", "-C", config, "-x", "x", "-m", 200000, "a.wav", "cut.mfc")
    ours("HCopy", "-C", config, "-C", put(Path("more"), "USESILDET = T"), "a.wav", "detected")
    whole, cut, detected = (read_parameters(name).frames for name in ("whole", "cut.mfc", "detected"))
    assert (cut == whole[48:102]).all() and (detected == whole[9:141]).all()
    assert Path("cut.lab").read_text() == "200000 5200000 x\n"


@pytest.mark.parametrize("tool", ["HCompV", "HInit", "HRest"])
def test_an_hmm_and_its_new_file_are_named_without_the_extension(tool):
    data = examples("a", [1, 2, 3])
    prototype = put(Path("in/a.hmm"), OPTIONS + hmm("a"))
    ours(tool, "-M", "out", prototype, *data)
    ours(tool, prototype, *data)
    assert Path("a").read_bytes() == Path("out/a").read_bytes()
    assert read_mmfs([Path("a")]).hmm_names == ("a",) and prototype.read_text() == OPTIONS + hmm("a")
    ours(tool, "-H", prototype, "-M", "macros", prototype, *data)
    assert Path("macros/a.hmm").read_bytes() == Path("a").read_bytes()
