import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.workflows.samples import find_samples, lay_out_samples

from support.files import put


def test_a_second_demo_restores_the_samples(tmp_path):
    lay_out_samples(tmp_path)
    words = put(tmp_path / "data_samples/dict", "spoilt")
    lay_out_samples(tmp_path)
    assert words.read_bytes() == (find_samples() / "dict").read_bytes()


def test_a_users_own_folder_or_file_is_left_alone(tmp_path):
    own = put(tmp_path / "test.rec", "mine")
    for place in (tmp_path, own, own / "below"):
        with pytest.raises(InputError, match="Choose another with -o"):
            lay_out_samples(place)
    assert list(tmp_path.iterdir()) == [own]
    assert own.read_text() == "mine"
