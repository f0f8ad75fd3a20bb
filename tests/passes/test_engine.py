"""A command gives the same result on an engine."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from robustam_cli.commands import worker
from robustam_cli.model.directory import load_model
from robustam_cli.passes.cluster.launcher import Launcher

from support.files import put
from support.jobs import spread

ROOT = Path(__file__).parents[2]
SAMPLES = ROOT / "data_samples"


def files(path):
    """The contents of a file or a folder."""
    return {file.relative_to(path): file.read_bytes() for file in [path, *path.rglob("*")] if file.is_file()}


@pytest.fixture
def same(robustam, here):
    def compare(*call, name="out"):
        whole = robustam(*call, "-o", here / "whole" / name)
        likelihood = {"loglike_per_frame": pytest.approx(whole["loglike_per_frame"], rel=1e-9)}
        assert robustam(*call, *spread(2), "-o", here / "spread" / name) == whole | likelihood
        assert files(here / "spread" / name) == files(here / "whole" / name) != {}
        return whole

    return compare


@pytest.fixture
def in_process(monkeypatch):
    """Shards still pass through their files, but cost no start of Python."""

    def run(self, title, tasks):
        for task in tasks:
            worker.work(task.creates[0].with_suffix(".call"), task.creates[0], 0)

    monkeypatch.setattr(Launcher, "run", run)


def test_alignment_keeps_its_order_when_speakers_take_turns(same, case):
    same("align", *case.model, *case.data, *case.speakers, "--adapt", "map")


def test_decoding(same, case, here):
    words = put(
        here / "dict", "".join(f"{n.upper()} {n}\n" for n in load_model([case.model[1]]).hmms.logical)
    )
    same("decode", *case.model, *case.data[:2], "--dict", words, *case.speakers, "--adapt", "bias")


def test_speakers_names_stay_text(same, case, here):
    call = ["adapt", *case.model, *case.data, *case.speakers, "--method", "map", "--per-speaker"]
    assert same(*call, name="$(>ran) 'a'")["speakers"] == 5
    assert len(list((here / "spread/$(>ran) 'a'").iterdir())) == 5
    assert not [*here.rglob("ran"), *here.rglob("x")]


@pytest.mark.parametrize("method", ["cmllr", "smap", "auto"])
def test_adapting_to_all_the_data(same, case, in_process, method):
    same("adapt", *case.model, *case.data, "--method", method)


def test_skipping_is_judged_over_all_shards(robustam, case, here):
    """The second shard can use nothing."""
    script = put(here / "scp", "".join(case.data[1].read_text().splitlines(keepends=True)[:2]))
    labels = put(here / "mlf", '#!MLF!#\n"*/u1.lab"\n.\n')
    for name in (["align"], ["reestimate", "--passes", 1]):
        call = [*name, *case.model, "-S", script, "-I", labels, *case.data[2:], *spread(2), "-o", name[0]]
        assert "1 of 2 utterances were skipped, the first being u1" in robustam.fails(*call)
        assert not (here / name[0]).exists()
        result = robustam.run(*call, "--max-skipped", 50)
        assert "1 utterances used, 1 skipped" in result.stdout and "skipped u1" in result.stderr


def test_training_with_folds_sources_raw_speech_and_sat(robustam, here, in_process):
    for name, voice in zip(("a", "b", "raw", "target"), sorted((SAMPLES / "train").iterdir()), strict=False):
        (here / "audio" / name).mkdir(parents=True)
        for file in sorted(voice.iterdir())[:12]:
            shutil.copy(file, here / "audio" / name)
        robustam("prepare", here / "audio" / name, "-o", name)
    robustam("make-lm", "a", "--dict", SAMPLES / "dict", "-o", "lm")
    call = ["train", "--data", "a", "--data", "b", "--dict", SAMPLES / "dict", "--criterion", "cv", "--sat"]
    call += [
        "--untranscribed",
        "raw",
        "--lm",
        "lm",
        "--rounds",
        1,
        "--target",
        "target",
        "--max-gaussians",
        2,
    ]
    robustam(*call, "-j", 1, "-o", "whole")
    robustam(*call, "--shards", 2, "-o", "spread")
    assert (here / "spread/trees").read_bytes() == (here / "whole/trees").read_bytes()
    for folder in ("", "sat"):
        ours, theirs = (load_model([here / name / folder]).hmms for name in ("spread", "whole"))
        np.testing.assert_allclose(ours.means, theirs.means, rtol=1e-4, atol=1e-4)
