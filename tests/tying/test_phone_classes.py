import numpy as np
import pytest

from robustam_cli.hmm.moments import implied_state_moments
from robustam_cli.tying.phone_classes import derive_questions

from support.models import random_model, renamed

BEGIN_ALIKE, END_ALIKE = ["abc", "def", "ghi"], ["adg", "beh", "cfi"]


@pytest.mark.parametrize("seed", range(4))
def test_planted_classes_become_questions_of_the_side_that_they_touch(seed):
    rng = np.random.default_rng(seed)
    model = renamed(random_model(rng, hmms=10, components=1, dims=8), *"abcdefghi", "sil")
    means = model.means.copy()
    for position, classes in ((0, BEGIN_ALIKE), (2, END_ALIKE)):
        for members in classes:
            states = [model.hmm_states[model.logical[phone]][position] for phone in members]
            means[states] = rng.normal(rng.normal(0, 3, 8), 0.3, (3, 8))
    model = model.with_gaussians(means, model.variances)
    questions = derive_questions(model, implied_state_moments(model, rng.uniform(5, 5000, model.states)))

    asked = {question.patterns for question in questions}
    assert {tuple(f"*+{phone}" for phone in members) for members in [*BEGIN_ALIKE, *"abcdefghi"]} <= asked
    assert {tuple(f"{phone}-*" for phone in members) for members in [*END_ALIKE, *"abcdefghi"]} <= asked
    assert len({question.name for question in questions}) == len(questions)
    assert not any(question.holds("sil-a+sil") for question in questions)
