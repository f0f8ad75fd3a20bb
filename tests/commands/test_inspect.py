import shutil

import numpy as np
import pytest

from robustam_cli.hmm.io.accumulator import write_accumulator
from robustam_cli.hmm.statistics import Statistics

from support.damage import damaged_copies
from support.models import random_model, save_model
from support.voices import SAMPLES

AN4 = "htk-reference/an4"


@pytest.mark.parametrize(
    ("path", "kind", "figures"),
    [
        (f"{AN4}/single/binary/hmmdefs", "mmf", {"states": 302, "gaussians": 1208, "kind": "MFCC_D_A_Z_0"}),
        (f"{AN4}/flat/vFloors", "mmf", {"models": 0, "macros": ["~v varFloor1"]}),
        (f"{AN4}/single/acc/HER1.acc", "accumulator", {"writer": "HERest"}),
        (f"{AN4}/train.scp", "script", {"entries": 948}),
        (f"{AN4}/adapted/xforms/fcaw.CMLLR", "transform", {"holds": "adaptation transform"}),
        ("htk-pipeline/an4/bigram.arpa", "arpa", {"order": 2}),
        ("wild/faseAlign/hmmdefs", "mmf", {"models": 28, "gaussians": 1344}),
        ("wild/PhoneSegmentation-HTK/tiedlist", "hmm list", {"models": 561, "physical_models": 371}),
        ("wild/PhoneSegmentation-HTK/trees", "trees", {"questions": 66, "trees": 75}),
        ("wild/PhoneSegmentation-HTK/stats", "stats", {"physical_models": 371, "unseen_models": 3}),
        ("wild/PhoneSegmentation-HTK/tree.hed", "questions", {"questions": 108}),
        ("wild/PhoneSegmentation-HTK/dict", "dictionary", {"words": 302}),
        ("wild/PyHTK/file.htk", "features", {"frames": 623, "dims": 39, "kind": "MFCC_D_A_0"}),
        ("wild/htk-br/words.mlf", "mlf", {"utterances": 7228, "labels": 39047}),
        ("wild/htk-br/adapt.rc", "config", {}),
        ("wild/merlin/testutt_002.lab", "labels", {"labels": 71, "times": True}),
        ("wild/sphinx4/correct.slf", "slf", {"nodes": 54, "links": 96}),
        ("wild/pocketsphinx/chan3.sph", "audio", {"samples": 230108, "rate": 11025}),
    ],
)
def test_a_file_is_known_by_its_content_alone(robustam, shared, tmp_path, path, kind, figures):
    shutil.copy(shared / path, tmp_path / "file")
    found = robustam("inspect", tmp_path / "file")
    assert {key: found[key] for key in ["type", *figures]} == {"type": kind, **figures}
    assert robustam.run("inspect", tmp_path / "file").stdout.startswith(f"{tmp_path}/file: {kind}\n")


def test_an_mmf_takes_companions_and_a_list(robustam, shared):
    folder = shared / "wild/PhoneSegmentation-HTK"
    found = robustam(
        "inspect", folder / "hmmdefs", "-H", folder / "macros", "--hmm-list", folder / "tiedlist"
    )
    assert (found["models"], found["physical_models"], found["variance_floor"]) == (561, 371, True)


def test_herests_accumulator_is_read_with_its_model(robustam, shared):
    an4 = shared / AN4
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
