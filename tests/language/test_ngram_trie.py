from itertools import product

import numpy as np
import pytest

from robustam_cli.base.errors import InputError
from robustam_cli.language.grammar import NgramModel, Ngrams
from robustam_cli.language.ngram_trie import compile_ngrams

WORDS = ("a", "</s>", "b", "<s>")


def model_of(rows, order, vocabulary=WORDS):
    """`rows` are words, log probability and back-off weight."""
    orders = []
    for size in range(1, order + 1):
        own = [row for row in rows if len(row[0]) == size]
        words = np.array([[*map(vocabulary.index, gram)] for gram, _ in own], np.int32).reshape(-1, size)
        orders.append(Ngrams(words, *np.array([numbers for _, numbers in own], np.float32).reshape(-1, 2).T))
    return NgramModel(vocabulary, tuple(orders))


def by_definition(table, history, word):
    if (*history, word) in table:
        return table[*history, word][0]
    return table.get(history, (0, 0))[1] + by_definition(table, history[1:], word)


def step(model, state, word):
    for arc in range(*model.arc_offsets[state : state + 2]):
        if model.arc_words[arc] == word:
            return model.arc_targets[arc], model.arc_log_probs[arc]
    target, log_prob = step(model, model.backoff_states[state], word)
    return target, log_prob + model.backoff_weights[state]


@pytest.mark.parametrize("order", [1, 2, 3, 4, 6])
@pytest.mark.parametrize("seed", range(4))
def test_every_sentence_gets_the_probability_that_the_format_defines(seed, order):
    """The n-grams are any at all, in any order, so many lack their history or their suffix."""
    rng = np.random.default_rng([seed, order])
    longer = [gram for size in range(2, order + 1) for gram in product(WORDS, repeat=size)]
    grams = [(word,) for word in WORDS] + [
        longer[i] for i in rng.permutation(len(longer))[: len(longer) // 3]
    ]
    table = {gram: (rng.uniform(-5, 0), rng.uniform(-1, 1) * rng.integers(2)) for gram in grams}
    model = compile_ngrams(model_of(list(table.items()), order))
    assert sum(model.counts) == len(table)
    for _ in range(30):
        sentence = ("<s>", *rng.choice(["a", "b"], rng.integers(10)).tolist(), "</s>")
        state, _ = step(model, model.start, len(WORDS))
        for end, word in enumerate(sentence[1:], 1):
            state, log_prob = step(model, state, WORDS.index(word))
            history = sentence[max(0, end - order + 1) : end]
            assert log_prob == pytest.approx(by_definition(table, history, word), abs=1e-4)
        assert state == model.final


def test_a_history_that_changes_no_prediction_is_no_state():
    rows = [((word,), (-1, -0.5 * (word == "b"))) for word in WORDS] + [(("<s>", "a"), (-2, 0))]
    assert len(compile_ngrams(model_of(rows, 3)).backoff_states) == len(["", "b", "<s>", "start", "end"])


def test_with_no_marks_a_sentence_starts_with_no_history_and_ends_for_nothing():
    model = compile_ngrams(model_of([(("a",), (-1, 0))], 1, ("a",)))
    assert (model.vocabulary, model.counts) == (("a", "</s>"), (1,))
    assert (step(model, model.start, 2), step(model, 0, 1)) == ((0, 0), (model.final, 0))


def test_a_repeated_ngram_is_taken_once_unless_its_numbers_differ():
    rows = [((word,), (-1, 0)) for word in WORDS] + [(("a", "b"), (-2, 0))]
    assert len(compile_ngrams(model_of([*rows, rows[-1]], 2)).arc_words) == len(rows) + 1
    with pytest.raises(InputError, match='"a b" twice'):
        compile_ngrams(model_of([*rows, (("a", "b"), (-3, 0))], 2))
