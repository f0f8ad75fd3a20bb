import numpy as np
import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.hmm.io.mmf_reader import read_mmfs
from robustam_cli.hmm.io.occupancies import format_occupancies, read_occupancies, read_occupancy_rows

from support.damage import share_refused
from support.models import random_model


@pytest.mark.parametrize(
    ("folder", "hmm_list"),
    [
        ("htk-reference/an4/mix4", "../tiedlist"),
        ("htk-reference/an4/tri1", "../triphones"),
        ("htk-reference/speechocean762", "tiedlist"),
        ("wild/PhoneSegmentation-HTK", "tiedlist"),
    ],
)
def test_herests_file_is_written_again_byte_for_byte(shared, folder, hmm_list):
    folder = shared / folder
    model = read_mmfs([folder / "macros", folder / "hmmdefs"], folder / hmm_list)
    examples = {name: count for _, name, count, _ in read_occupancy_rows(folder / "stats")}
    occupancy = read_occupancies(folder / "stats", model)
    text = format_occupancies(model, occupancy, np.array([examples[name] for name in model.hmm_names]))
    assert text == (folder / "stats").read_text()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('1 "a" 1 2 3 4', "no row for b"),
        ('1 "z" 1 2 3 4', "stats:1: z is not in the model"),
        ('1 "a" 1 2 3', "stats:1: a has 2 states, but 3"),
        ('1 "a" 1 2 nan 4', "stats:1: is not a row"),
        ('1 "a" 1 2 3 4\n2 "a" 1 2 3 5', "stats:2: .*different occupancy"),
    ],
)
def test_a_file_for_another_model_is_refused(tmp_path, text, message):
    (tmp_path / "stats").write_text(text)
    with pytest.raises(InputError, match=message):
        read_occupancies(tmp_path / "stats", random_model(np.random.default_rng(0), hmms=2))


def test_damage_never_gives_a_traceback(tmp_path):
    model = random_model(np.random.default_rng(0))
    (tmp_path / "stats").write_text(format_occupancies(model, np.arange(12.0), np.ones(4)))
    assert share_refused(lambda path: read_occupancies(path, model), tmp_path / "stats") > 0.5
