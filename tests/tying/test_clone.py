import numpy as np
import pytest

from robustam_cli.hmm.scorer import Scorer
from robustam_cli.tying.clone import clone

from support.contexts import states_of
from support.models import EVERYTHING, canonical, random_model, saved_and_loaded

NAMES = {"a+b": "a", "b-a+c": "a", "c-a": "a", "a-b+a": "b", "b": "b"}


@pytest.mark.parametrize("seed", range(6))
def test_a_clone_sounds_like_its_phone_and_keeps_what_it_shares(tmp_path, seed):
    rng = np.random.default_rng(seed)
    model = random_model(rng, **EVERYTHING)
    cloned, frames = clone(model, NAMES), rng.normal(0, 2, (5, model.dims)).astype(np.float32)

    for name, phone in {**NAMES, "c": "c", "d": "d"}.items():
        np.testing.assert_array_equal(
            Scorer(cloned).log_densities(frames, states_of(cloned, name)),
            Scorer(model).log_densities(frames, states_of(model, phone)),
        )
        assert (
            cloned.transitions_of(cloned.logical[name]) == model.transitions_of(model.logical[phone])
        ).all()
    assert len(cloned.transitions) == len(model.transitions)
    for letter in "smuv":
        assert sorted(cloned.macro_names[letter].values()) == sorted(model.macro_names[letter].values())
    assert canonical(saved_and_loaded(cloned, tmp_path, binary=True)) == canonical(cloned)


def test_clones_have_states_of_their_own():
    cloned = clone(random_model(np.random.default_rng(0)), NAMES)
    assert (cloned.states, cloned.gaussians, len(set(cloned.mean_ties))) == (21, 42, 42)
