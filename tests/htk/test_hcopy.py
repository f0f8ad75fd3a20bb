"""HCopy and HList."""

import numpy as np
import pytest
import soundfile

from robustam_cli.corpus.io.audio import read_audio
from robustam_cli.corpus.utterance import Features
from robustam_cli.features.io.parameters import read_parameters, write_parameters
from robustam_cli.features.kind import ParameterKind

from support.files import put
from support.front_ends import assert_same_as_htk, ours, ours_fails

SAMPLES = np.random.default_rng(0).integers(-3000, 3000, 8000, np.int16)
FRAMES = np.random.default_rng(0).normal(size=(50, 4)).astype(np.float32)
CODING = "SOURCEFORMAT = WAV\nTARGETKIND = MFCC_0\nTARGETRATE = 100000\nWINDOWSIZE = 250000\n"


@pytest.fixture(autouse=True)
def sources(here):
    soundfile.write("a.wav", SAMPLES, 16000)
    write_parameters("a.mfc", Features(FRAMES, ParameterKind.parse("MFCC_E"), 100000))
    put(here / "code", CODING)


def test_hcopy_writes_what_feats_does(robustam, here):
    robustam("feats", "-C", "code", "a.wav", "feats.mfc")
    printed = ours("HCopy", "-T", 1, "-C", "code", "-S", put(here / "pairs", "a.wav b.mfc a.wav\nc.mfc\n"))
    assert printed.split() == ["a.wav", "->", "b.mfc", "a.wav", "->", "c.mfc"]
    assert (here / "b.mfc").read_bytes() == (here / "c.mfc").read_bytes() == (here / "feats.mfc").read_bytes()


def test_files_are_cut_and_joined():
    ours("HCopy", "-s", "1e6", "-e", "-2e6", "a.mfc", "+", "a.mfc", "b.mfc")
    np.testing.assert_array_equal(read_parameters("b.mfc").frames, np.tile(FRAMES[10:30], (2, 1)))


@pytest.mark.parametrize("container", ["HTK", "WAV"])
def test_without_a_target_kind_audio_stays_audio(container):
    ours("HCopy", "-O", container, "-e", "1e6", "a.wav", "b")
    samples, rate = read_audio("b")
    assert (samples.tolist(), rate) == (SAMPLES[:1600].tolist(), 16000)


@pytest.mark.parametrize(
    "call",
    [
        "-F WAV a.wav",
        "-F WAV -s 12345 -e -54321 a.wav + a.wav",
        "-s 150000 -e 2345678 a.mfc",
        "-e -1234567 a.mfc",
    ],
)
def test_copies_are_the_bytes_of_htk(call, htk):
    assert_same_as_htk(htk, "HCopy", *call.split(), "out", outputs=["out"])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("-C code a.wav b no.wav c", "no.wav: no such file"),
        ("a.mfc b a.wav", '"a.wav" has no target'),
        ("a.mfc + a.wav b", "Join only files that are alike"),
        ("-s 1e9 a.mfc b", "leave nothing"),
        ("a.mfc a.mfc", "would replace their source"),
        ("-O WAV a.mfc b", "cannot hold MFCC_E"),
    ],
)
def test_one_fault_fails_the_run(call, message):
    assert message in ours_fails("HCopy", *call.split())


@pytest.mark.parametrize(
    "call",
    [
        *("a.mfc", "-h -t -o -i 3 -s 2 -e 4 a.mfc", "-r a.mfc", "-z -h a.mfc a.mfc"),
        *("-F WAV -h -s 3 -e 25 a.wav", "-F WAV -r a.wav", "-C code -h -t -o -z a.wav"),
    ],
)
def test_hlist_prints_what_htk_does(call, htk):
    assert_same_as_htk(htk, "HList", *call.split())


def test_raw_listings_are_the_frames():
    np.testing.assert_allclose(np.loadtxt(ours("HList", "-r", "a.mfc").splitlines()), FRAMES, rtol=1e-6)


@pytest.mark.parametrize("file", ["PyHTK/file.htk", "pocketsphinx/chan3.sph"])
def test_wild_headers_have_the_facts_that_htk_lists(file, shared):
    [row] = [line for line in (shared / "wild/FILES.tsv").read_text().splitlines() if line.startswith(file)]
    assert row.partition("HList: ")[2] in " ".join(ours("HList", "-h", "-z", shared / "wild" / file).split())


def test_every_setting_is_counted_whichever_tool_it_is_for(here):
    config = put(here / "conf", CODING + "HADAPT:USEBIAS = TRUE\n#HADAPT:TRACE = 1\nHMODEL:TRACE = 512\n")
    assert "Parameters[6]" in ours("HCopy", "-D", "-C", config)
