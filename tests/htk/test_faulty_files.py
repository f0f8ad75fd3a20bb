"""Faulty files that HTK reads all the same. The expected outputs are what its tools write."""

from pathlib import Path

import numpy as np
import pytest
import soundfile

from robustam_cli.base.errors import InputError
from robustam_cli.corpus.io.mlf import read_mlf
from robustam_cli.hmm.io.mmf_reader import read_mmfs

from support.differential import MMFS, Task, assert_same_outputs, rows, run_both
from support.files import put
from support.front_ends import assert_same_as_htk, ours, ours_fails, ours_warns

pytestmark = pytest.mark.usefixtures("here")

ENTRY = '#!MLF!#\n"*/a.lab"\n'
EDIT = "HLEd", "-l", "*", "-i", "out.mlf", "script", "in.mlf"
FAULTY_LABELS = [
    ("0.1 0.5 a\n0.5 2.7 b\n.\n", "0 0 a\n0 3 b\n.\n"),
    ("0 1250.25 a\n.\n", "0 1250 a\n.\n"),
    ("-1 500 a\n-1 -1 b\n700 -1 c\n.\n", "a\nb\n700 c\n.\n"),
    ("a b c\n.\n", "a b c\n.\n"),
    ("a\nb", "a\nb\n.\n"),
    ('a\n.\n.\n"*/b.lab"\nb\n.\n', 'a\n.\n"*/b.lab"\nb\n.\n'),
    ('a\n"*/b.lab"\nb\n.\n', "a\n*/b.lab\nb\n.\n"),
]


@pytest.mark.parametrize(("written", "read"), FAULTY_LABELS)
def test_faulty_labels_get_one_warning_from_a_front_end_and_are_refused_elsewhere(written, read):
    put(Path("script"), "")
    put(Path("in.mlf"), ENTRY + written)
    (warning,) = ours_warns(*EDIT).splitlines()
    assert "in.mlf:" in warning and "As in HTK" in warning
    assert Path("out.mlf").read_text() == ENTRY + read
    with pytest.raises(InputError, match=r"in\.mlf:"):
        list(read_mlf("in.mlf"))


@pytest.mark.parametrize("written", [written for written, _ in FAULTY_LABELS])
def test_hled_reads_faulty_labels_alike(htk, written):
    put(Path("script"), "")
    put(Path("in.mlf"), ENTRY + written)
    assert_same_as_htk(htk, *EDIT, outputs=["out.mlf"])


@pytest.mark.parametrize("written", ["10 50\n.\n", "1 1e999 a\n.\n", 'a\n.\nb\n"*/c.lab"\nc\n.\n'])
def test_labels_that_have_no_reading_are_refused(written):
    put(Path("script"), "")
    put(Path("in.mlf"), ENTRY + written)
    assert "in.mlf:" in ours_fails(*EDIT)


def aligning(folder="out"):
    return *MMFS, "-a", "-I", "words.mlf", "-l", "*", "-i", f"{folder}/mlf", "-S", "scp", "dict", "hmmlist"


def test_a_word_with_no_phones_and_an_empty_mmf_change_no_alignment():
    Task(1, files=2, tee=False)
    ours("HVite", *aligning("before"))
    put(Path("dict"), Path("dict").read_text() + "!ENTER\n")
    put(Path("words.mlf"), Path("words.mlf").read_text().replace('.lab"\n', '.lab"\n!ENTER\n'))
    warnings = ours_warns("HVite", "-H", put(Path("empty"), ""), *aligning())
    assert '"!ENTER" has no phones' in warnings and "empty: is empty" in warnings
    assert rows("out/mlf") == rows("before/mlf")


def with_a_variance_of_zero():
    Task(2, hmms=1, tee=False, skips=False, components=1, share="", floor=False, streams=1)
    text = Path("hmmdefs").read_text().split("\n")
    text[text.index("<VARIANCE> 4") + 1] = " 0.0 0.0 0.0 0.0"
    put(Path("zeros"), "\n".join(text))
    return "-H", "macros", "-H", "zeros", "-S", "scp"


@pytest.mark.parametrize("tool", ["HCompV", "HInit"])
def test_a_prototype_may_have_variances_of_zero(tool):
    call = with_a_variance_of_zero()
    ours(tool, *call, "-M", "out", "a")
    ours(tool, *MMFS, "-S", "scp", "-M", "out", "a")
    assert rows("out/zeros") == rows("out/hmmdefs")
    assert "above 0" in ours_fails("HRest", *call, "-M", "out", "a")


@pytest.mark.parametrize("tool", ["HCompV", "HInit"])
def test_htk_makes_the_same_of_such_a_prototype(htk, tool):
    run_both(htk, tool, *with_a_variance_of_zero(), "-M", "out", "a")
    assert_same_outputs()


def test_hcopys_script_may_repeat_a_line():
    soundfile.write("a.wav", np.arange(800, dtype="int16"), 16000)
    ours("HCopy", "-F", "WAV", "-S", put(Path("scp"), "a.wav b\na.wav b\n"))
    assert Path("b").stat().st_size == 12 + 2 * 800


@pytest.mark.parametrize(("settings", "skipped"), [("NOHEAD", 0), ("ALIEN\nHEADERSIZE = 44", 44)])
def test_a_wav_file_that_is_said_to_be_raw_is_read_raw(settings, skipped):
    soundfile.write("a.wav", np.arange(1600, dtype="int16").reshape(-1, 2), 48000)
    config = put(Path("conf"), f"SOURCERATE = 625\nSOURCEFORMAT = {settings}\n")
    assert "Set SOURCEFORMAT = WAV" in ours_warns("HCopy", "-C", config, "a.wav", "b")
    assert np.array_equal(np.fromfile("b", ">i2", offset=12), np.fromfile("a.wav", "<i2", offset=skipped))


@pytest.mark.parametrize("options", ["~o <VecSize> 1 <USER>", ""])
def test_options_may_follow_the_number_of_states(options):
    head = f"{options} <BeginHMM> <NumStates> 3 <StreamInfo> 1 1 <VecSize> 1 <USER> <nullD> <diagC>"
    body = "<State> 2 <Mean> 1 4 <Variance> 1 2 <TransP> 3 0 1 0 0 0.5 0.5 0 0 0 <EndHMM>"
    model = read_mmfs([put(Path("a"), f"{head} {body}")])
    assert (str(model.kind), model.means.item(), model.variances.item()) == ("USER", 4, 2)


def test_the_last_kind_of_a_model_stands():
    Task(1, files=1, streams=1)
    put(Path("macros"), Path("macros").read_text().replace("<USER>", "<USER_Z>"))
    call = *MMFS, "-w", "all", put(Path("script"), ""), "hmmlist"
    assert "the last kind stands" in ours_warns("HHEd", *call)
    assert str(read_mmfs([Path("all")]).kind) == "USER"
    with pytest.raises(InputError, match="an earlier definition has USER_Z"):
        read_mmfs([Path("macros"), Path("hmmdefs")])


def test_a_command_or_a_comment_may_follow_an_edit_command_on_its_line():
    put(Path("script"), "SO # by time\nSO DE b\n")
    put(Path("in.mlf"), ENTRY + "5 9 c\n3 5 b\n0 3 a\n.\n")
    ours(*EDIT)
    assert Path("out.mlf").read_text() == ENTRY + "0 3 a\n5 9 c\n.\n"


def test_each_of_many_such_files_is_read_raw():
    soundfile.write("a.wav", np.random.default_rng(0).integers(-999, 999, 1600).astype("int16"), 16000)
    config = put(
        Path("conf"), "SOURCERATE = 625\nSOURCEFORMAT = NOHEAD\nTARGETKIND = MFCC\nTARGETRATE = 100000\n"
    )
    ours("HCopy", "-C", config, "-S", put(Path("scp"), "".join(f"a.wav out/{n}\n" for n in range(200))))
    assert len({path.read_bytes() for path in Path("out").iterdir()}) == 1


def test_estimating_transforms_leaves_the_file_of_statistics_alone():
    Task(1, files=2, streams=1, share="", tee=False)
    put(
        Path("global"),
        '~b "global" <MMFIDMASK> * <PARAMETERS> MIXBASE <NUMCLASSES> 1 <CLASS> 1 {*.state[2-9].mix[1-9]}',
    )
    put(Path("stats"), "old")
    flags = "-u", "a", "-s", "stats", "-h", "*/%*", "-J", ".", "-K", "out", "-I", "phones.mlf", "-S", "scp"
    assert "-s is ignored" in ours_warns("HERest", *MMFS, *flags, "hmmlist")
    assert Path("stats").read_text() == "old" and Path("out/u").is_file()
