import hashlib
import json
import os
import pickle
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustam_cli.base.plain import Damaged, key_of, load, save
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import Label
from robustam_cli.passes.runner import Runner

from support.models import random_model
from support.speech import draw_corpus, pass_of


def test_a_key_follows_the_parameters_and_not_what_was_cached():
    model = random_model(np.random.default_rng(0))
    key = key_of(model)
    assert model.gconsts.any() and key_of(model) == key
    assert key_of(model.with_gaussians(model.means + 1e-3, model.variances)) != key


def test_every_process_gives_a_set_the_same_key():
    code = (
        "from robustam_cli.base.plain import key_of; from robustam_cli.features.kind import ParameterKind;"
        "print(key_of(ParameterKind.parse('MFCC_0_E_D_A_T_Z')))"
    )
    keys = [
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": s})
        for s in "12"
    ]
    assert keys[0] == keys[1]


VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False)
    | st.text()
    | st.builds(Label, st.text()),
    lambda inner: (
        st.lists(inner) | st.lists(inner).map(tuple) | st.dictionaries(st.text() | st.integers(), inner)
    ),
    max_leaves=12,
)


@given(VALUES)
def test_a_value_comes_back_with_its_types(tmp_path, value):
    save(tmp_path / "file", "test", value)
    assert repr(load(tmp_path / "file", "test")) == repr(value)


def test_a_pass_comes_back_and_gives_the_same_sums(tmp_path):
    rng = np.random.default_rng(0)
    model = random_model(rng)
    drawn = draw_corpus(rng, model)
    job = replace(pass_of(model, drawn), corpus=Corpus(drawn.utterances, drawn.transcripts, held=drawn.held))
    save(tmp_path / "file", "test", job)
    [(_, ours)], [(_, theirs)] = Runner(1).run(job), Runner(1).run(load(tmp_path / "file", "test"))
    assert ours.sums.any() and np.array_equal(ours.sums, theirs.sums)


@pytest.mark.parametrize("value", [print, lambda: 0, np.array([object()]), Fraction(1), Runner, Runner(1)])
def test_only_plain_data_is_written(tmp_path, value):
    with pytest.raises(TypeError, match="not plain data"):
        save(tmp_path / "file", "test", value)
    assert not list(tmp_path.iterdir())


def signed(path, tree, arrays=()):
    content = b"test 1\n" + json.dumps([arrays, tree]).encode() + b"\n"
    path.write_bytes(content + hashlib.sha256(content).digest())
    return path


@pytest.mark.parametrize(
    "name",
    [
        "pathlib:Path",
        "robustam_cli.base.plain:Path",
        "robustam_cli.base.output:write_text",
        "robustam_cli.passes.runner:Runner",
        "robustam_cli.__main__:Model",
    ],
)
def test_a_file_can_name_nothing_but_our_records(tmp_path, name):
    good = ["record", ["records", "robustam_cli.corpus.utterance:Label", 1, {"name": ["scalars", ["a"]]}]]
    assert load(signed(tmp_path / "file", good), "test") == Label("a")
    with pytest.raises(Damaged):
        load(signed(tmp_path / "file", ["record", ["records", name, 1, {}]]), "test")


def test_damage_a_pickle_and_a_later_version_are_refused(tmp_path):
    save(path := tmp_path / "file", "test", np.arange(5.0))
    whole = path.read_bytes()
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in range(len(whole))]
    for content in (*flipped, whole[:-1], whole + b"0", pickle.dumps([1]), b""):
        path.write_bytes(content)
        with pytest.raises(Damaged):
            load(path, "test")
    path.write_bytes(whole.replace(b"test 1", b"test 2"))
    with pytest.raises(Damaged, match="Upgrade"):
        load(path, "test")
