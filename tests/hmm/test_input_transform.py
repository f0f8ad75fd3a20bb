import re
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io.script import utterance_of
from robustam_cli.corpus.utterance import Features
from robustam_cli.features.io.parameters import write_parameters
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.features.settings import DEFAULT_CONFIG, spliced
from robustam_cli.hmm.io.mmf_reader import read_mmfs
from robustam_cli.interpolation.matching import Mismatch, check_features
from robustam_cli.model.model import Model

from support.damage import share_refused
from support.files import put
from support.front_ends import ours
from support.models import save_model, saved_and_loaded
from support.signals import write_wav

FRAMES = np.random.default_rng(0).normal(1, 1, (30, 4)).astype(np.float32)
# The kind of the file and of the model, the transform's head, the shapes of its blocks, and the model's size
CASES = [
    ("USER", "USER", "<USER>", [(2, 4)], 2),
    ("USER", "USER_D_Z", "<USER_D_Z>", [(3, 8)], 3),
    ("MFCC_0", "MFCC_0_D_A_Z", "<MFCC_0_D_A_Z>", [(5, 12)], 5),
    ("MFCC_0", "MFCC_0_D_Z", "<MFCC_0> <PREQUAL>", [(2, 4)], 4),
    ("MFCC_E", "MFCC_E_D", "<MFCC_E> <PREQUAL>", [(2, 3)], 4),
]


def mmf(kind, head, shapes, dims):
    rng, rows = np.random.default_rng(1), [shape[0] for shape in shapes]
    blocks = " ".join(
        f"<BLOCK> {number} <XFORM> {r} {c} {' '.join(map(str, rng.normal(size=r * c).round(3)))}"
        for number, (r, c) in enumerate(shapes, 1)
    )
    return put(
        Path("mmf"),
        f'~j "lda" <MMFIDMASK> * {head} <LINXFORM> <VECSIZE> {sum(rows)}\n'
        f"<BLOCKINFO> {len(rows)} {' '.join(map(str, rows))} {blocks}\n"
        f'~o <VECSIZE> {dims} <{kind}> <INPUTXFORM> ~j "lda"\n'
        f'~h "a" <BEGINHMM> <NUMSTATES> 3 <STATE> 2 <MEAN> {dims} {"0.5 " * dims} <VARIANCE> {dims} {"2 " * dims}\n'
        "<TRANSP> 3 0 1 0 0 .5 .5 0 0 0 <ENDHMM>\n",
    )


def stored(kind="USER"):
    write_parameters("x.fea", Features(FRAMES, ParameterKind.parse(kind), 100_000))
    return utterance_of("x.fea")


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_a_transform_is_saved_as_it_was_read(here, case, binary):
    model = read_mmfs([mmf(*case[1:])])
    again = saved_and_loaded(model, here, binary)
    assert (again.feature_space, again.source_kind) == (model.feature_space, ParameterKind.parse(case[1]))
    assert Model(again).features.read(stored(case[0])).frames.shape == (30, case[-1])


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_htk_scores_as_we_do_and_each_reads_the_others_files(here, htk, case, binary):
    def score(run, *models):
        options = [word for model in models for word in ("-H", model)]
        run("HVite", "-C", "config", "-a", *options, "-i", "out", "dict", "list", "x.fea")
        return float(re.search(r" a (\S+)", Path("out").read_text())[1])

    stored(case[0])
    texts = {"config": f"TARGETKIND = {case[1]}", "dict": "a a", "list": "a", "x.lab": "a", "none": ""}
    for name, text in texts.items():
        put(here / name, text + "\n")
    expected = pytest.approx(score(htk, mmf(*case[1:])), rel=1e-5)
    htk("HHEd", *["-B"] * binary, "-H", "mmf", "-w", "theirs", "none", "list")
    assert score(ours, "theirs") == expected
    if case[0] != "MFCC_E":  # HTK warns of a matrix that leaves the energy out, and may then find no path.
        assert score(htk, *save_model(read_mmfs(["mmf"]), here, binary)[:2]) == expected


def test_natural_order_holds_for_a_transform_too(here):
    model = read_mmfs([mmf(*CASES[0][1:])])
    files = put(Path("none"), ""), put(Path("list"), "a")
    ours("HHEd", "-B", "-C", put(Path("config"), "NATURALWRITEORDER = T"), "-H", "mmf", "-w", "out", *files)
    matrix = model.input_transform.matrix
    size, blocks = b":^:\6" + struct.pack("<i", 2), b":b" + struct.pack("<2i", 1, 2)
    content = Path("out").read_bytes()
    assert size + blocks + b":c\1\0\0\0:\x17" + struct.pack("<2h8f", 2, 4, *matrix.ravel()) in content
    offset = b":_:`" + struct.pack("<h2f", 2, 1, 2) + b":a" + struct.pack("<f", 1.5)
    Path("out").write_bytes(content.replace(size, size + offset))
    assert (read_mmfs(["out"]).input_transform.matrix == matrix).all()


def test_a_transform_multiplies_each_frame(here):
    model = read_mmfs([mmf(*CASES[0][1:])])
    matrix = np.random.default_rng(1).normal(size=(2, 4)).round(3)
    assert Model(model).features.read(stored()).frames == pytest.approx(FRAMES @ matrix.T, abs=1e-5)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (("USER", "<USER_D>", [(2, 4)], 2), "is for USER_D, but the HMMs are for USER"),
        (("USER", "<USER>", [(2, 4)], 3), "gives 2 values, but <VECSIZE> is 3"),
        (("USER", "<USER>", [(2, 5)], 2), "x.fea: gives 4 values a frame as USER, but .* takes 5"),
        (("USER", "<USER>", [(1, 2), (1, 2)], 2), "only a full matrix"),
        (("USER", "", [(2, 4)], 2), "expected a parameter kind"),
        (("MFCC_E_D_Z", "<MFCC_E_Z> <PREQUAL>", [(2, 4)], 4), "not supported on MFCC_E_D_Z"),
    ],
)
def test_a_transform_that_does_not_fit_is_refused(here, case, message):
    with pytest.raises(InputError, match=message):
        Model(read_mmfs([mmf(*case)])).features.read(stored())


def test_damaged_transforms_are_refused_without_a_crash(here):
    assert share_refused(lambda path: read_mmfs([path]), mmf(*CASES[1][1:])) > 0.3


def test_models_with_different_transforms_are_not_mixed(here):
    model = read_mmfs([mmf(*CASES[0][1:])])
    other = replace(model, input_transform=model.input_transform.then(2 * np.eye(2)))
    with pytest.raises(Mismatch, match="another input transform"):
        check_features(model, other)
    macros = save_model(model, here)[0].rename("first")
    with pytest.raises(InputError, match="another input transform"):
        read_mmfs([macros, save_model(other, here)[1]])


def test_audio_cepstra_and_spliced_files_give_the_same_spliced_frames(here):
    write_wav("a.wav")
    plain = FeaturePipeline(DEFAULT_CONFIG | Config.of(TARGETKIND="MFCC_0")).read(utterance_of("a.wav"))
    pipeline = FeaturePipeline(spliced(DEFAULT_CONFIG, 2, ParameterKind.parse("MFCC_0_Z")))
    write_parameters("a.mfc", plain)
    write_parameters("a.usr", pipeline.read(utterance_of("a.wav")))
    padded = np.pad(plain.frames - plain.frames.mean(axis=0), ((2, 2), (0, 0)), "edge")
    expected = np.array([padded[t : t + 5].ravel() for t in range(len(plain.frames))])
    for name in ("a.wav", "a.mfc", "a.usr"):
        assert pipeline.read(utterance_of(name)).frames == pytest.approx(expected, abs=1e-4)
    with pytest.raises(InputError, match=r"SPLICE.*needs TARGETKIND = USER"):
        FeaturePipeline(DEFAULT_CONFIG | Config.of(SPLICE=2))
