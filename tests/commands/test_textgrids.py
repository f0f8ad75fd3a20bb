"""One command from a folder to TextGrids, and models that are passed on."""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

from robustam_cli.api import Aligner, Model
from robustam_cli.corpus.io.elan import read_tiers
from robustam_cli.corpus.io.intervals import read_rows
from robustam_cli.model.named import ENGLISH

from support.files import put

SAMPLES = Path(__file__).parents[2] / "data_samples"
STORED = Path(__file__).parents[1] / "stored/version-1"
CLIP = SAMPLES / "test/voice_f3/f3_01.ogg"


def labels(path, tier=0):
    return [each.text for each in read_tiers(Path(path))[tier].intervals if each.text]


def stamps(folder):
    return {path.stem: path.stat().st_mtime_ns for path in Path(folder).rglob("*.TextGrid")}


@pytest.fixture
def few(here):
    """Three recordings, two of which share a name."""
    for name, number in (("a/one", 1), ("b/one", 2), ("b/c/two", 3)):
        source = CLIP.with_stem(f"f3_0{number}")
        shutil.copy(
            source, put(here / f"few/{name}.txt", source.with_suffix(".txt").read_text()).with_suffix(".ogg")
        )
    return "few"


def test_a_folder_trains_on_its_letters_and_an_edit_redoes_only_its_part(robustam, here):
    shutil.copytree(SAMPLES / "test", "in")
    call = ["textgrids", "in", "-j", 1, "-o", "in/out"]
    figures = robustam(*call)
    assert (figures["recordings"], figures["aligned"]) == (63, 63)
    assert labels("in/out/voice_f3/f3_01.TextGrid") == CLIP.with_suffix(".txt").read_text().split()
    shutil.copytree(SAMPLES / "test/voice_f3", "voice")
    put(Path("voice/f3_01.txt"), "yes [cough] eight two nine")
    robustam("textgrids", "voice", "--model", "english", "-j", 1, "-o", "english")
    assert Path("english/model/origin").exists()  # It was adapted.
    assert robustam("score-boundaries", "english", "in/out")["words"]["within_50"] > 70
    before, model = stamps("in/out"), Path("in/out/model/hmmdefs").read_bytes()
    assert robustam(*call)["aligned"] == 0

    put(Path("in/voice_f3/f3_01.txt"), CLIP.with_suffix(".txt").read_text().replace("PLEASE", "Pleeze"))
    put(Path("in/out/guessed.dict"), Path("in/out/guessed.dict").read_text().replace("j u m p", "j a m p"))
    jumps = {path.stem for path in Path("in").glob("*/*.txt") if "JUMP" in path.read_text()}
    assert robustam(*call)["aligned"] == len(jumps | {"f3_01"})
    assert {name for name, stamp in stamps("in/out").items() if stamp != before[name]} == jumps | {"f3_01"}
    assert Path("in/out/model/hmmdefs").read_bytes() == model
    rows = read_rows(Path("in/out/alignments.csv"))
    assert {row.phone for row in rows if row.word == "JUMP"} == {"", *"jamp"}
    assert len({row.file for row in rows}) == 63
    assert "Pleeze" in Path("in/out/report.html").read_text()


def test_corrected_textgrids_are_never_replaced(robustam, few):
    call = ["textgrids", few, "-H", STORED / "model", "--dict", STORED / "dict", "-o", "out"]
    robustam(*call)
    edited = put(
        Path("out/a/one.TextGrid"), Path("out/a/one.TextGrid").read_text().replace("\n", " \n")
    ).read_text()
    assert robustam(*call)["aligned"] == 0
    put(Path("few/a/one.txt"), "yes please")
    assert "corrections would be lost" in robustam.fails(*call)
    assert Path("out/a/one.TextGrid").read_text() == edited


def test_too_little_speech_names_the_way_out(robustam, few):
    assert "--model english" in robustam.fails("textgrids", few, "-o", "out")
    put(Path("other/alignments.csv"), "mine")
    assert "would be lost" in robustam.fails("textgrids", few, "--model", "english", "-o", "other")


def test_english_gives_stress_and_lets_the_audio_choose_a_reading(robustam, few):
    assert CLIP.with_suffix(".txt").read_text().split() == ["YES", "PLEASE", "EIGHT", "TWO", "NINE"]
    put(Path("few/a/one.txt"), "Yess, please: 829.")
    assert robustam("textgrids", few, "--model", "english", "--format", "eaf", "-o", "out")["guessed"] == 2
    assert sorted(map(str, Path("out").rglob("*.eaf"))) == [
        "out/a/one.eaf",
        "out/b/c/two.eaf",
        "out/b/one.eaf",
    ]
    assert labels("out/a/one.eaf") == ["Yess", "please", "eight two nine"]
    assert " ".join(labels("out/a/one.eaf", 1)) == "Y EH1 S P L IY1 Z EY1 T T UW1 N AY1 N"
    Path("out/b/one.eaf").unlink()
    assert robustam("textgrids", few, "--model", "english", "--format", "eaf", "-o", "out")["aligned"] == 1
    assert ENGLISH.stat().st_size < 8e6
    assert Aligner(Model.load("english")).align(CLIP, "yes please eight two nine").phones[1].label == "EH1"


@pytest.fixture
def pack(robustam, few):
    robustam("prepare", few, "-o", "data")
    robustam("pack", STORED / "model", "--dict", STORED / "dict", "-o", "model.zip")
    return Path("model.zip")


def test_a_pack_gives_what_its_model_and_dictionary_do(robustam, pack):
    for command, options in (
        ("align", ["--adapt", "cmllr", "--engine", "local", "--shards", 2]),
        ("decode", []),
    ):
        robustam(
            command,
            "-H",
            STORED / "model",
            "--dict",
            STORED / "dict",
            "--data",
            "data",
            *options[:2],
            "-o",
            "a",
        )
        robustam(command, "-H", pack, "--data", "data", *options, "-o", "b")
        assert Path("a").read_text() == Path("b").read_text()
    np.testing.assert_array_equal(
        Model.load(pack).features(CLIP), Model.load(STORED / "model").features(CLIP)
    )
    robustam("pack", pack, "-o", "again.zip")
    assert robustam("inspect", "again.zip")["states"] == 16
    assert "--dict" in robustam.fails("decode", "-H", STORED / "model", "--data", "data", "-o", "a", code=2)
    assert "the model lacks" in robustam.fails(
        "pack", STORED / "model", "--dict", SAMPLES / "dict", "-o", "c.zip"
    )


@pytest.mark.parametrize(
    ("manifest", "more", "words"),
    [
        ({"files": ["../escaped"]}, {"../escaped": b"x"}, "no model has"),
        ({}, {"padding": bytes(1 << 25)}, "far more than a model"),
        ({"version": 2}, {}, "too new"),
        ({"files": ["hmmdefs", "growth"]}, {}, "is damaged"),
    ],
)
def test_a_strange_pack_is_refused(robustam, pack, manifest, more, words):
    with zipfile.ZipFile(pack) as old, zipfile.ZipFile("odd.zip", "w", zipfile.ZIP_DEFLATED) as new:
        files = {name: old.read(name) for name in old.namelist()}
        for name, content in (
            files | more | {"pack.json": json.dumps(json.loads(files["pack.json"]) | manifest)}
        ).items():
            new.writestr(name, content)
    message = robustam.fails("align", "-H", "odd.zip", "--data", "data", "-o", "mlf")
    assert "odd.zip" in message
    assert words in message
