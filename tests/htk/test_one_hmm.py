"""HCompV, HInit and HRest."""

import re
from pathlib import Path

import numpy as np
import pytest

from robustam_cli.corpus.utterance import Features
from robustam_cli.features.io.parameters import write_parameters
from robustam_cli.features.kind import ParameterKind
from robustam_cli.hmm.io.mmf_reader import read_mmfs

from support.comparisons import assert_close
from support.files import put
from support.front_ends import ours, ours_fails

CENTRES = np.array([[[-5, -6], [-5, 6]], [[0, -7], [1, 5]], [[6, -5], [6, 7]]])  # state, Gaussian, dimension


@pytest.fixture(autouse=True)
def work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def load(path):
    return read_mmfs([Path(path)])


def test_hcompv_gives_htks_prototype_and_floors(an4):
    ours(
        "HCompV",
        "-C",
        an4.config,
        "-f",
        0.01,
        "-m",
        "-S",
        an4.train,
        "-M",
        ".",
        an4.config.with_name("proto"),
    )
    assert_close(load("proto"), load(an4.reference / "flat/proto"), tolerance=1e-3)
    for name in ("proto", "vFloors"):  # Scripts cut these files by their lines.
        mine, theirs = (
            re.sub(r" \S+e[-+]\d\d", " 1", (f / name).read_text()) for f in (Path(), an4.reference / "flat")
        )
        assert mine == theirs
    floors = (
        np.array((f / "vFloors").read_text().split()[4:], float) for f in (Path(), an4.reference / "flat")
    )
    np.testing.assert_allclose(*floors, rtol=1e-3)


@pytest.fixture
def examples():
    """A prototype of two Gaussians a state, and files drawn from `CENTRES`, each state lasting 5 to 15 frames."""
    random = np.random.default_rng(0)
    gaussians = "".join(f"<MIXTURE> {m} 0.5 <MEAN> 2 0 0 <VARIANCE> 2 1 1\n" for m in (1, 2))
    states = "".join(f"<STATE> {s} <NUMMIXES> 2\n{gaussians}" for s in (2, 3, 4))
    matrix = "<TRANSP> 5 0 1 0 0 0 0 .5 .5 0 0 0 0 .5 .5 0 0 0 0 .5 .5 0 0 0 0 0"
    put(Path("proto"), f"<BEGINHMM> <VECSIZE> 2 <USER> <NUMSTATES> 5\n{states}{matrix} <ENDHMM>\n")
    for number in range(60):
        path = np.repeat(np.arange(3), random.integers(5, 16, 3))
        frames = CENTRES[path, random.integers(2, size=len(path))] + random.normal(size=(len(path), 2))
        write_parameters(f"{number}.fea", Features(frames.astype(np.float32), ParameterKind("USER"), 1e5))
    return [f"{number}.fea" for number in range(60)]


def test_hinit_and_hrest_find_the_model_that_drew_the_data(examples):
    ours("HInit", "-M", "first", "-o", "word", "proto", *examples)
    trace = ours("HRest", "-T", 1, "-M", "second", "first/word", *examples)
    averages = [float(number) for number in re.findall(r"= +(\S+) using 60 examples", trace)]
    assert 1 < len(averages) < 20
    assert np.diff(averages).min() > -1e-4
    for path in ("first/word", "second/word"):
        model = load(path)
        found = model.means.reshape(3, 2, 2)
        order = np.argsort(found[:, :, 1:], axis=1)
        assert model.hmm_names == ("word",)
        np.testing.assert_allclose(np.take_along_axis(found, order, axis=1), CENTRES, atol=0.25)
        np.testing.assert_allclose(model.variances, 1, atol=0.3)
        np.testing.assert_allclose(np.diag(model.transitions[0])[1:4], 0.9, atol=0.02)


def test_hcompv_sets_the_means_only_when_asked(examples):
    ours("HCompV", "-M", "plain", "-v", 50, "proto", *examples)
    ours("HCompV", "-M", "means", "-m", "proto", *examples)
    assert not load("plain/proto").means.any()
    assert load("plain/proto").variances[0, 1] == 50
    np.testing.assert_allclose(load("means/proto").means[0], CENTRES.mean(axis=(0, 1)), atol=0.6)


def test_too_few_examples_are_an_error(examples):
    assert "only 2 examples" in ours_fails("HInit", "-M", "out", "proto", *examples[:2])
    labels = put(Path("labels"), '#!MLF!#\n"*.lab"\nword\n.\n')
    assert 'labels:3: "word" has no times' in ours_fails(
        "HRest", "-I", labels, "-l", "word", "proto", *examples
    )
    assert 'no segment has the label "x"' in ours_fails("HRest", "-I", labels, "-l", "x", "proto", *examples)


def test_labelled_segments_give_htks_models(htk, an4):
    data = (
        "-C",
        an4.config,
        "-I",
        an4.reference / "single/bigram.rec",
        "-X",
        "rec",
        "-l",
        "iy",
        "-S",
        an4.test,
    )
    proto = an4.config.with_name("proto")
    for tool, *rest in (
        ("HCompV", "-m", "-o", "iy", proto),
        ("HInit", "-i", 1, "-o", "iy", proto),
        ("HInit", "-o", "iy", proto),
        ("HRest", "HInit.theirs/iy"),
    ):
        for side, run in (("ours", ours), ("theirs", htk)):
            Path(f"{tool}.{side}").mkdir(exist_ok=True)
            run(tool, *data, "-M", f"{tool}.{side}", *rest)
        assert_close(load(f"{tool}.ours/iy"), load(f"{tool}.theirs/iy"))
