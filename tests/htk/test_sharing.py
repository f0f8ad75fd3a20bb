import numpy as np
import pytest

from robustam_cli.base.patterns import compile_patterns
from robustam_cli.hmm.io.item_lists import parse_item_list
from robustam_cli.htk.hhed.item_selection import Names, select
from robustam_cli.htk.hhed.sharing import tie, untie

from support.models import random_model, saved_and_loaded

PATHS = ["state[2-3]", "state[2].weights", "state[2-3].mix[1]", "state[2].mix[1-2].mean"]


def chosen(model, path):
    return select(model, parse_item_list(f"{{*.{path}}}")[0])


def values(model):
    """Every HMM's parameters, whatever it shares."""
    rows = []
    for hmm, states in enumerate(model.hmm_states):
        components = model.components_of(np.array(states))
        gaussians = model.component_gaussians[components]
        parts = model.weights[components], model.means[gaussians], model.variances[gaussians]
        rows.append([part.tolist() for part in (*parts, model.transitions_of(hmm))])
    return rows


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("path", [*PATHS, "state[2-4].stream[2].mix[1].cov"])
def test_a_tied_model_is_the_same_after_saving_and_untying_changes_no_value(tmp_path, seed, path):
    # A state or Gaussian that was shared already would keep the new name for its users outside the list.
    model = random_model(np.random.default_rng(seed), streams=2, share="tuv")
    tied = tie(model, chosen(model, path), "new")
    loaded = saved_and_loaded(tied, tmp_path)
    assert b'"new"' in (tmp_path / "hmmdefs").read_bytes()
    assert values(loaded) == values(tied)
    untied = saved_and_loaded(untie(tied, chosen(tied, path)), tmp_path)
    assert values(untied) == values(tied)
    assert b'"new"' not in (tmp_path / "hmmdefs").read_bytes()


def test_the_index_of_names_finds_what_trying_each_name_does():
    random = np.random.default_rng(0)
    names = {"".join(random.choice(list("ab-+"), random.integers(1, 6))): 0 for _ in range(200)}
    index = Names(names)
    for _ in range(300):
        pattern = "".join(random.choice(list("ab-+*?"), random.integers(1, 5)))
        expected = filter(compile_patterns([pattern]).fullmatch, names)
        assert sorted(index.matching(pattern)) == sorted(expected)
