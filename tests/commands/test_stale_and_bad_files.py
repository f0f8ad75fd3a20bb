"""Features that are out of date, and a corpus with one bad file. Each result is held against that of fresh data."""

import os
import shutil
from pathlib import Path

import pytest

from support.files import put
from support.project import STORED

SAMPLES = Path(__file__).parents[2] / "data_samples"
MODEL = ["-H", STORED / "model", "--dict", STORED / "dict"]
CONFIG = ["-C", STORED / "model/config"]


@pytest.fixture
def data(robustam, here):
    """Two speakers with three utterances each, and their features."""
    for voice in ("f3", "m3"):
        (here / "audio" / voice).mkdir(parents=True)
        for file in (SAMPLES / f"test/voice_{voice}").glob("*_0[123].*"):
            shutil.copy(file, here / "audio" / voice)
    robustam("prepare", "audio", "-o", "data")
    robustam("feats", "--data", "data", *CONFIG)


@pytest.fixture
def decoded(robustam, data):
    def run(*source):
        result = robustam.run("decode", *MODEL, *source, "-o", "out.rec")
        assert result.exit_code == 0, result.output
        return Path("out.rec").read_text(), result.stderr

    return run


def replace_audio():
    shutil.copy2("audio/f3/f3_02.ogg", "audio/f3/f3_01.ogg")


def other_analysis(robustam):
    put(Path("other"), (STORED / "model/config").read_text() + "LOFREQ = 900\n")
    robustam("feats", "--data", "data", "-C", "other")


def test_fresh_features_are_used_without_a_word_and_without_their_audio(decoded):
    before = decoded("--data", "data")
    shutil.rmtree("audio")
    assert decoded("--data", "data") == before and before[1] == ""


@pytest.mark.parametrize("change", ["audio", "span", "features", "added", "unrecorded"])
def test_whatever_has_changed_is_analysed_afresh(decoded, change):
    before, script = decoded("--data", "data")[0], Path("data/audio.scp")
    if change in ("audio", "unrecorded"):
        replace_audio()
    if change == "unrecorded":  # as the first release left its directories
        Path("data/made-from").unlink(), os.utime("data/feats/f3_01.mfc", (1, 1))
    elif change == "span":
        script.write_text(script.read_text().replace("f3_01.ogg", "f3_01.ogg[0,9999]"))
    elif change == "features":
        shutil.copy("data/feats/f3_02.mfc", "data/feats/f3_01.mfc")
    elif change == "added":
        script.write_text(script.read_text() + f"f3_01b.ogg={SAMPLES}/test/voice_f3/f3_09.ogg\n")
    words, said = decoded("--data", "data")
    assert words == decoded("-S", script)[0] and (words == before) == (change == "features")
    assert "f3_01" in said and "analysed afresh" in said and "f3_02" not in said


@pytest.mark.parametrize("recorded", [True, False])
def test_a_subset_notices_that_its_features_were_made_again(robustam, decoded, recorded):
    robustam("prepare", "data", "--only-speakers", put(Path("list"), "f3\n"), "-o", "subset")
    before = decoded("--data", "subset")
    robustam("feats", "--data", "data", *CONFIG)
    assert decoded("--data", "subset") == before
    other_analysis(robustam)
    Path("data/made-from").unlink() if not recorded else None
    words, said = decoded("--data", "subset")
    assert words == before[0] and "low is 900" in said
    shutil.rmtree("audio")
    assert "its audio is not there" in robustam.fails("decode", *MODEL, "--data", "subset", "-o", "out.rec")


def test_a_script_of_a_directorys_features_is_checked_too(robustam, decoded):
    replace_audio()
    assert "the audio of f3_01 has changed" in decoded("-S", "data/feats.scp")[1]
    other_analysis(robustam)
    assert "low is 900" in robustam.fails("decode", *MODEL, "-S", "data/feats.scp", "-o", "out.rec")


def test_a_failed_run_of_feats_changes_nothing(robustam, data, here):
    before = {path: path.read_bytes() for path in (here / "data").rglob("*") if path.is_file()}
    (
        put(Path("audio/m3/m3_03.ogg")),
        put(Path("other"), "TARGETKIND = MFCC_0\nTARGETRATE = 100000\nNUMCEPS = 5\n"),
    )
    assert "1 of 6 utterances were skipped" in robustam.fails("feats", "--data", "data", "-C", "other")
    assert {path: path.read_bytes() for path in (here / "data").rglob("*") if path.is_file()} == before


@pytest.mark.parametrize("fault", ["truncated", "missing", "untranscribed"])
@pytest.mark.parametrize(
    "call",
    [
        "align", "align --adapt cmllr", "align --format textgrid", "align-stats", "reestimate --passes 1", "tune",
        "adapt --method smaplr", "adapt --method map --per-speaker", "smap-adapt", "cluster-speakers -k 2", "decode",
        "decode --adapt bias", "init", "train --max-gaussians 1", "fa-grow", "questions", "interp-weights",
        "mix-up --criterion mdl --to 2",
    ],
)  # fmt: skip
def test_one_bad_file_is_named_and_skipped(robustam, data, call, fault):
    name, audio = call.split()[0], Path("audio/f3/f3_01.ogg")
    if fault == "untranscribed":
        if name in ("decode", "init"):
            return
        put(Path("data/words.mlf"), Path("data/words.mlf").read_text().replace("f3_01", "other"))
    else:
        Path("data/feats.scp").unlink()
        put(audio, audio.read_bytes()[:6000]) if fault == "truncated" else audio.unlink()
    model = {"init": MODEL[2:], "train": MODEL[2:] + CONFIG, "interp-weights": [MODEL[1], *MODEL[1:]]}.get(
        name, MODEL
    )
    words = [*call.split(), *model, "--data", "data", "-o", "out", "--max-skipped"]
    assert "f3_01" in robustam.fails(*words, 10)
    result = robustam.run(*words, 20)
    assert result.exit_code == 0 and "skipped f3_01" in result.stderr, result.output


def test_jobs_skip_it_too(robustam, data):
    Path("data/feats.scp").unlink(), Path("audio/f3/f3_01.ogg").unlink()
    figures = robustam("init", *MODEL[2:], "--data", "data", "--shards", 2, "--max-skipped", 20, "-o", "out")
    assert (figures["utterances"], figures["skipped"]) == (5, 1)
