import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def recipe(name, *args, **variables):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = {k: v for k, v in os.environ.items() if k not in ("LM", "DICT")} | {"PATH": path}
    environment |= {name: str(value) for name, value in variables.items()}
    return subprocess.run([ROOT / "recipes" / name, *args], env=environment, capture_output=True, text=True)


def word_error_rate(result):
    assert result.returncode == 0, result.stderr
    return float(re.search(r"^WER ([\d.]+)%", result.stdout, re.MULTILINE)[1])


def test_the_an4_recipe_reaches_nine_per_cent_and_resumes_at_a_stage(shared, robustam, tmp_path):
    inputs, corpus = shared / "htk-pipeline" / "an4", shared / "corpora" / "an4"
    with_bigram = word_error_rate(recipe("an4/run.sh", corpus, tmp_path, LM=inputs / "bigram.arpa"))
    figures = robustam("score", "-I", inputs / "test.mlf", tmp_path / "test.rec")
    assert figures["words"] == 773
    assert figures["wer"] == pytest.approx(with_bigram, abs=0.01)
    assert with_bigram <= 9

    resumed = recipe("an4/run.sh", "--stage", "3", "--engine", "local", "--shards", "2", corpus, tmp_path)
    assert list(tmp_path.glob("test.rec.jobs/*.2.log"))
    assert "Stage 2" not in resumed.stderr
    assert with_bigram < word_error_rate(resumed) < 20


def test_trains_defaults_reach_nine_per_cent_on_an4(shared, robustam, tmp_path):
    inputs = shared / "htk-pipeline" / "an4"
    for part in ("train", "test"):
        robustam("prepare", shared / f"corpora/an4/etc/an4_{part}.transcription", "-o", tmp_path / part)
    words = ["--dict", inputs / "dict"]
    robustam("train", "--data", tmp_path / "train", *words, "-o", tmp_path / "model")
    test = ["--data", tmp_path / "test"]
    robustam(
        "decode",
        "-H",
        tmp_path / "model",
        *test,
        *words,
        "--lm",
        inputs / "bigram.arpa",
        "-o",
        tmp_path / "rec",
    )
    assert robustam("score", *test, tmp_path / "rec")["wer"] <= 9


def test_a_wrong_call_gets_the_usage():
    result = recipe("an4/run.sh", "--stage")
    assert result.returncode == 2
    assert "Usage" in result.stderr
