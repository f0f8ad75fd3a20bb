import os
import re
import shutil
import subprocess
import sys
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

import pytest

from support.files import put
from support.voices import SAMPLES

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
    assert robustam("inspect", corpus / "etc/an4.lm")["ngrams"] == [107, 1]  # after a page of prose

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


@pytest.fixture
def server(tmp_path):
    """The address of a local server of `tmp_path/served`."""
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "served")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as own:
        Thread(target=own.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{own.server_port}"
        own.shutdown()


def archive_like_an4s(folder):
    """The sample voices, in the layout of AN4's archive."""
    top = folder / "an4-main"
    for part in ("train", "test"):
        clips = sorted(SAMPLES.glob(f"{part}/*/*.ogg"))
        lines = (f"<s> {clip.with_suffix('.txt').read_text().strip()} </s> ({clip.stem})\n" for clip in clips)
        put(top / f"etc/an4_{part}.transcription", "".join(lines))
        put(top / f"etc/an4_{part}.fileids", "".join(f"{part}/{c.parent.name}/{c.stem}\n" for c in clips))
        shutil.copytree(SAMPLES / part, top / "wav" / part, ignore=shutil.ignore_patterns("*.txt"))
    words = {
        line.split()[0]
        for line in put(top / "etc/an4.dic", (SAMPLES / "dict").read_text()).read_text().splitlines()
    }
    unigrams = "".join(f"-1.6 {word}\n" for word in sorted({*words, "<s>", "</s>"}))
    put(top / "etc/an4.lm", f"\\data\\\nngram 1={len(words) + 2}\n\n\\1-grams:\n{unigrams}\n\\end\\\n")
    return Path(shutil.make_archive(folder / "served/an4", "gztar", folder, top.name))


def test_the_an4_recipe_goes_from_an_archive_to_its_table_and_a_failed_download_leaves_nothing(
    server, tmp_path
):
    archive, corpus = archive_like_an4s(tmp_path), tmp_path / "corpus"
    put(archive.with_name("cut.tar.gz"), archive.read_bytes()[:200_000])
    for name in ("missing", "cut"):
        failed = recipe(
            "an4/run.sh", corpus, tmp_path / "work", AN4_URL=f"{server}/{name}.tar.gz", no_proxy="127.0.0.1"
        )
        assert (failed.returncode, "could not be downloaded" in failed.stderr) == (1, True)
        assert not list(tmp_path.glob("corpus*"))
    done = recipe(
        "an4/run.sh", corpus, tmp_path / "work", AN4_URL=f"{server}/an4.tar.gz", no_proxy="127.0.0.1"
    )
    assert word_error_rate(done) < 10
