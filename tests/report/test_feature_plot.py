import sys

import numpy as np
import pytest

from robustam_cli.corpus.utterance import Features, Label
from robustam_cli.features.io.parameters import write_parameters
from robustam_cli.features.kind import ParameterKind
from robustam_cli.report.feature_plot import draw, tiers

from support.files import put, put_mlf

TENTH = 1_000_000
FEATURES = Features(
    np.random.default_rng(0).normal(size=(60, 5)).astype("f4"), ParameterKind("USER"), 100_000
)
LABELS = [
    Label("g+o", 0, 2 * TENTH, levels=(("GO", None),)),
    Label("g-o", 2 * TENTH, 3 * TENTH),
    Label("sp", 3 * TENTH, 3 * TENTH),
    Label("n", 3 * TENTH, 6 * TENTH, levels=(("NON-STOP", None),)),
]


def test_each_label_stands_under_the_middle_of_its_frames():
    top, *rows = draw("u", FEATURES, tiers(LABELS)).axes[:3]
    assert list(top.images[0].get_extent()) == [0, 0.6, 0.5, 5.5]
    assert np.corrcoef(top.images[0].get_array()[2], FEATURES.frames[:, 2])[0, 1] == pytest.approx(1)
    assert [[(text.get_text(), round(text.get_position()[0], 3)) for text in row.texts] for row in rows] == [
        [("g", 0.1), ("o", 0.25), ("n", 0.45)],
        [("GO", 0.15), ("NON-STOP", 0.45)],
    ]


@pytest.fixture
def features(here):
    write_parameters(here / "u.usr", FEATURES)
    return "u.usr"


def test_names_stay_text_in_a_picture(robustam, features, here):
    labels = put(here / "mlf", '#!MLF!#\n"*/u.lab"\n0 3000000 --><script>\n3000000 6000000 $^$\n.\n')
    robustam("inspect", features, "-I", labels, "--plot", "u.svg")
    assert "&lt;script&gt;" in (here / "u.svg").read_text()
    assert "<script" not in (here / "u.svg").read_text()


def test_what_cannot_be_drawn_is_refused(robustam, features, here, monkeypatch):
    plot = "--plot", "u.png"
    untimed, other = put_mlf(here / "a.mlf", {"u": "GO"}), put_mlf(here / "b.mlf", {"v": "GO"})
    assert "have no times" in robustam.fails("inspect", features, "-I", untimed, *plot)
    assert 'no labels for "u"' in robustam.fails("inspect", features, "-I", other, *plot)
    assert "features or audio" in robustam.fails("inspect", untimed, *plot)
    assert ".png, .svg or .pdf" in robustam.fails("inspect", features, "--plot", "u.bmp")
    assert "only --plot" in robustam.fails("inspect", features, "-I", untimed, code=2)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install matplotlib" in robustam.fails("inspect", features, *plot)
    assert not (here / "u.png").exists()
