import numpy as np
import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.hmm.io.weights import load_weights, read_weights, write_weights
from robustam_cli.hmm.source_weights import Weights

from support.files import put


def test_weights_come_back_whatever_the_phones_are_called(tmp_path):
    phones = {name: np.array([0.6, 0.4]) for name in ("2", "overall", "#", "#1", "a b", "r\\", "é", "a,")}
    write_weights(tmp_path / "w", Weights(np.array([0.25, 0.75]), phones), ["one", "two\nlines"])
    weights = read_weights(tmp_path / "w")
    assert np.allclose(weights.overall, [0.25, 0.75])
    assert weights.phones.keys() == phones.keys()
    assert np.allclose(list(weights.phones.values()), [0.6, 0.4])


@pytest.mark.parametrize(
    "content",
    ["0.2 0.8", "1,4\n", "20, 80 # per cent\r\n", "\ufeff# mine\n\noverall\t2e-1 .8", "1 4".encode("utf-16")],
)
def test_a_file_typed_by_hand_is_read_and_normalised(tmp_path, content):
    assert np.allclose(read_weights(put(tmp_path / "w", content)).overall, [0.2, 0.8])


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ("overall 0,2 0,8", ':1: "0,2" is not a weight'),
        ("overall 1 nan", '"nan" is not a weight'),
        ("1 1\nphone a -1 2", ":2: the weight -1 is negative"),
        ("1 1\nphone a 1 2 3", ":2: has 3 weights"),
        ("0.2\n0.8", ":2: is a second line"),
        ("0 0", "no weight is above 0"),
        ("phone a 1 2", "no overall weights"),
        ("robustam-weights 2\n1 1", "Upgrade"),
    ],
)
def test_a_faulty_file_is_refused_at_its_line(tmp_path, content, complaint):
    with pytest.raises(InputError, match=complaint):
        read_weights(put(tmp_path / "w", content))


def test_a_file_whose_name_looks_like_weights_is_still_a_file(here):
    put(here / "a,b", "3 1")
    assert np.allclose(load_weights("a,b", 2, "model").overall, [0.75, 0.25])
