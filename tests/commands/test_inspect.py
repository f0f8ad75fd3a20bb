import shutil
import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile

from robustam_cli.hmm.io.accumulator import write_accumulator
from robustam_cli.hmm.statistics import Statistics

from support.damage import damaged_copies
from support.files import put
from support.models import random_model, save_model
from support.voices import SAMPLES


def assert_known_by_content(robustam, content, kind, figures):
    put(Path("file"), content)
    found = robustam("inspect", "file")
    assert {key: found[key] for key in ["type", *figures]} == {"type": kind, **figures}
    assert robustam.run("inspect", "file").stdout.startswith(f"file: {kind}\n")


@pytest.mark.parametrize(
    ("text", "kind", "figures"),
    [
        ("~v varFloor1\n<Variance> 2\n 0.1 0.2\n", "mmf", {"models": 0, "macros": ["~v varFloor1"]}),
        ("a\nb\na+b a\n", "hmm list", {"models": 3, "physical_models": 2}),
        (
            'QS \'L\' { "m-*" }\na[2]\n{\n 0 \'L\' "x" "y"\n}\na[3] "z"\n',
            "trees",
            {"questions": 1, "trees": 2},
        ),
        (
            '1 "a" 4 9.5 3.0\n2 "b" 0 1.5 0.0\n3 "sp" 2 7.0\n',
            "stats",
            {"physical_models": 3, "unseen_models": 1},
        ),
        ('RO 100 stats\nQS "L" { m-* }\nQS "R" { *+m }\nST trees', "questions", {"questions": 2}),
        ("NO [no] n ow sp\nON [on] aa n sp\nON [on] ao n sp\n", "dictionary", {"words": 2}),
        ('#!MLF!#\n"*/a.lab"\nNO\nNO\n.\n"*/b.lab"\nON\n.\n', "mlf", {"utterances": 2, "labels": 3}),
        ("HADAPT:USEBIAS = TRUE\n#HADAPT:TRACE = 1\n", "config", {}),
        ("  0  50 x^x-sil+a=b@1/A:0\n 50 900 x^sil-a+b=x@1/A:0\n", "labels", {"labels": 2, "times": True}),
        ("VERSION=1.1\nNODES=2 LINKS=1\nI=0\nI=1\nJ=0 S=0 E=1 W=a\n", "slf", {"nodes": 2, "links": 1}),
    ],
)
def test_a_typed_file_is_known_by_its_content_alone(robustam, here, text, kind, figures):
    assert_known_by_content(robustam, text, kind, figures)


@pytest.mark.parametrize(
    ("path", "kind", "figures"),
    [
        ("mono2/hmmdefs", "mmf", {"models": 39, "kind": "MFCC_D_A_Z_0"}),
        ("train.scp", "script", {"entries": 189}),
        ("inputs/bigram.arpa", "arpa", {"order": 2}),
    ],
)
def test_a_file_of_the_pipeline_is_known_by_its_content_alone(robustam, own, here, path, kind, figures):
    assert_known_by_content(robustam, (own.folder / path).read_bytes(), kind, figures)


def test_a_binary_file_is_known_by_its_content_alone(robustam, here):
    _, hmmdefs, _ = save_model(random_model(np.random.default_rng(0)), here, binary=True)
    assert_known_by_content(robustam, hmmdefs.read_bytes(), "mmf", {"states": 12, "gaussians": 24})
    frames = struct.pack(">iihh", 5, 100000, 12, 6) + np.ones((5, 3), ">f4").tobytes()
    assert_known_by_content(robustam, frames, "features", {"frames": 5, "dims": 3, "kind": "MFCC"})
    soundfile.write("a.sph", np.zeros(900), 11025, format="NIST")
    assert_known_by_content(robustam, Path("a.sph").read_bytes(), "audio", {"samples": 900, "rate": 11025})


def test_an_mmf_takes_companions_and_a_list(robustam, own, tmp_path):
    (macros, hmmdefs), _ = own.files("mono2")
    names = put(tmp_path / "names", "b\nd\nt d\n")
    found = robustam("inspect", hmmdefs, "-H", macros, "--hmm-list", names)
    assert (found["models"], found["physical_models"], found["variance_floor"]) == (3, 2, True)


def test_herests_accumulator_is_known_by_its_content_and_read_with_its_model(robustam, shared, here):
    an4 = shared / "htk-reference/an4"
    content = (an4 / "single/acc/HER1.acc").read_bytes()
    assert_known_by_content(robustam, content, "accumulator", {"writer": "HERest"})
    model = ["-H", an4 / "mono2/hmmdefs", "--hmm-list", an4 / "monophones"]
    found = robustam("inspect", an4 / "single/means/HER1.acc", *model)
    assert (found["flags"], found["gaussians"]) == ("mw", 102)


def test_our_folders_and_accumulators_describe_themselves(robustam, tmp_path):
    model = random_model(np.random.default_rng(0), aliases=True)
    save_model(model, tmp_path)
    found = robustam("inspect", tmp_path)
    assert [found[key] for key in ("models", "physical_models", "states", "gaussians")] == [6, 4, 12, 24]
    write_accumulator(tmp_path / "a", model, Statistics.zeros(model), "mv", shard=(2, 3))
    found = robustam("inspect", tmp_path / "a")
    assert (found["flags"], found["shards"]) == ("mv", ["2/3"])

    (tmp_path / "data").mkdir()
    (tmp_path / "data/audio.scp").write_text("a.wav\nb.wav\n")
    (tmp_path / "data/utt2spk").write_text("a x\nb x\n")
    found = robustam("inspect", tmp_path / "data")
    assert (found["type"], found["utterances"], found["speakers"]) == ("data directory", 2, 1)


def test_what_cannot_be_described_is_refused(robustam, own, tmp_path):
    assert "no such file" in robustam.fails("inspect", tmp_path / "missing")
    assert "neither a model directory" in robustam.fails("inspect", tmp_path)
    assert "none of the formats" in robustam.fails("inspect", SAMPLES / "README.md")
    (tmp_path / "cut").write_bytes(own.features("f1_01").read_bytes()[:99])
    assert "truncated" in robustam.fails("inspect", tmp_path / "cut")


@pytest.mark.parametrize(
    "path", ["mono2/hmmdefs", "mono2/macros", "reference/wdnet", "mono2/config", "inputs/dict"]
)
def test_damage_never_gives_a_traceback(robustam, own, tmp_path, path):
    shutil.copy(own.folder / path, tmp_path / "file")
    assert {robustam.run("inspect", copy).exit_code for copy in damaged_copies(tmp_path / "file", 30)} <= {
        0,
        1,
    }
