from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from robustam_cli.hmm.trees import Forest, Question, Split, Tree
from robustam_cli.tying.unseen import add_every_triphone, add_unseen

from support.models import random_model, renamed

CONTEXTS = [f"{letter}{tone}" for letter in "abc" for tone in range(4)]


@pytest.mark.parametrize("odd", ["*2-*", "a1-*+b2"], ids=["one-sided", "two-sided"])
def test_a_table_of_triphones_gives_each_what_its_trees_choose(odd):
    model = renamed(random_model(np.random.default_rng(0), hmms=2, states=2), "a0", "b0")
    model = replace(model, macro_names={"s": dict(enumerate("wxyz"))})
    left, right, other = (
        Question("L", ("a?-*", "*+c0")),
        Question("R", ("*+b1", "*+b2")),
        Question("O", (odd,)),
    )
    trees = (
        Tree("a0", 2, (Split(left, "w", 1), Split(right, "x", "y"))),
        Tree("a0", 3, (Split(other, "z", "w"),)),
        Tree("b0", 2, (), "y"),
    )
    forest = Forest((left, right, other), trees)
    names = [
        f"{before}-{phone}+{after}" for before, phone, after in product(CONTEXTS, ["a0", "b0"], CONTEXTS)
    ]
    table, listed = add_every_triphone(model, forest, CONTEXTS), add_unseen(model, forest, names)
    for name in names:
        assert table.hmm_states[table.logical[name]] == listed.hmm_states[listed.logical[name]]
    assert len(table.logical) < len(listed.logical) * (0.2 if odd == "*2-*" else 0.6)
    assert "a0-c0+a0" not in table.logical and "d0-a0+a0" not in table.logical
