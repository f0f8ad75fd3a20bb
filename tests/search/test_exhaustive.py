"""With no pruning, the decoder finds what a search of every sentence finds."""

import numpy as np
import pytest

from robustam_cli.hmm.scorer import Scorer
from robustam_cli.search.decoder import Decoder

from support.oracles import END, START
from support.tasks import EXACT, KINDS, WORDS, Task, random_language_model, random_network


def check(task, grammar, follow):
    decoder = Decoder(task.model, task.lexicon, grammar, EXACT)
    found, again = (decoder.decode(Scorer(task.model), task.features) for _ in range(2))
    best = task.best(follow)
    assert found.complete == np.isfinite(best)
    assert again == found
    if found.complete:
        assert found.log_likelihood == pytest.approx(best, abs=0.1)
        path = [(way.word, way.models, start, end) for way, start, end, _ in found.words]
        assert task.best(follow, only=path) == pytest.approx(best, abs=0.1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize("seed", range(4))
def test_ngrams_back_off_exactly(seed, order, kind):
    rng = np.random.default_rng([seed, order])
    check(Task(rng, kind), *random_language_model(rng, order))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(12))
def test_the_best_path_through_a_network_is_found(seed, kind):
    rng = np.random.default_rng(seed)
    check(Task(rng, kind), *random_network(rng))


@pytest.mark.parametrize("kind", KINDS)
def test_with_no_grammar_any_word_follows_any(vector_path, kind):
    arcs = {START: [("<s>", 0, 0)], 0: [("</s>", END, 0), *((word, 0, 0) for word in WORDS)], END: []}
    check(Task(np.random.default_rng(0), kind), None, arcs.get)
