import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustam_cli.language.build import build_from_runs
from robustam_cli.language.kneser_ney import discounts, estimate
from robustam_cli.language.perplexity import log_probabilities
from robustam_cli.language.runs import Runs
from robustam_cli.language.text import encode

TINY_TEXTS = st.lists(st.lists(st.sampled_from("abc"), min_size=1, max_size=5), min_size=1, max_size=12)


def back_off(model):
    """p(word | history), looked up as the ARPA format defines it."""
    table = {
        tuple(model.vocabulary[i] for i in words): (float(log_prob), float(backoff))
        for ngrams in model.orders
        for words, log_prob, backoff in zip(*ngrams, strict=True)
    }

    def probability(history, word):
        if (*history, word) in table:
            return np.exp(table[(*history, word)][0])
        return np.exp(table.get(history, (0, 0))[1]) * probability(history[1:], word)

    return probability


def oracle(sentences, order, vocabulary):
    """p(word | history) from the equations, one n-gram at a time."""
    padded = [("<s>", *sentence, "</s>") for sentence in sentences]
    raw = Counter(s[i : i + n] for s in padded for n in range(1, order + 1) for i in range(len(s) - n + 1))
    del raw[("<s>",)]
    preceded = Counter(gram[1:] for gram in raw)
    count = Counter({g: raw[g] if len(g) == order or g[0] == "<s>" else preceded[g] for g in raw})
    discount = {}
    for size in range(1, order + 1):
        n = Counter(c for gram, c in count.items() if len(gram) == size)
        y = n[1] / (n[1] + 2 * n[2])
        discount[size] = [0, 1 - 2 * y * n[2] / n[1], 2 - 3 * y * n[3] / n[2], 3 - 4 * y * n[4] / n[3]]

    def probability(history, word):
        lower = probability(history[1:], word) if history else 1 / len(vocabulary)
        after = {w: count[(*history, w)] for w in vocabulary}
        if not any(after.values()):
            return lower
        taken = {w: discount[len(history) + 1][min(c, 3)] for w, c in after.items()}
        return (after[word] - taken[word] + sum(taken.values()) * lower) / sum(after.values())

    return probability


def zipf_sentences(count, seed):
    random = np.random.default_rng(seed)
    return [[f"w{rank % 300}" for rank in random.zipf(1.4, random.integers(1, 9))] for _ in range(count)]


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_the_model_predicts_new_text_as_the_equations_do(order):
    sentences, new = zipf_sentences(400, 0), zipf_sentences(15, 1)
    text = encode(sentences, itertools.chain(*new))
    model = estimate(text, order)
    exact = oracle(sentences, order, set(text.vocabulary) - {"<s>"})
    padded = [("<s>", *sentence, "</s>") for sentence in new]
    events = [(s[max(i - order + 1, 0) : i], s[i]) for s in padded for i in range(1, len(s))]
    expected = [exact(*event) for event in events]
    assert list(itertools.starmap(back_off(model), events)) == pytest.approx(expected, rel=1e-5)
    assert np.exp(log_probabilities(model, encode(new, text.vocabulary))) == pytest.approx(expected, rel=1e-5)


@given(TINY_TEXTS, st.integers(1, 4))
def test_every_history_has_a_distribution_that_sums_to_one(sentences, order):
    model = estimate(encode(sentences, ["unseen"]), order)
    probability = back_off(model)
    for history in itertools.product(model.vocabulary, repeat=order - 1):
        assert sum(probability(history, word) for word in model.vocabulary) == pytest.approx(1, abs=1e-5)
        assert probability(history, "unseen") > 1e-9


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ([1, 1, 1], [0, 0.5, 1, 1.5]),
        ([7], [0, 0.5, 1, 1.5]),
        ([1, 2, *[3] * 20, 4], [0, 1 / 3, 5 / 6, 3 - 1 / 15]),
    ],
)
def test_only_undefined_or_negative_discounts_are_replaced(counts, expected):
    assert discounts(np.array(counts)) == pytest.approx(expected)


def test_held_out_perplexity_is_not_flattered_by_the_training_text():
    random = np.random.default_rng(0)
    sentences = [[f"w{i}" for i in random.integers(0, 50, 200)] for _ in range(50)]
    built = build_from_runs(*Runs.numbering(sentences), 3, None, "text")
    assert 50 < built.perplexity < 65  # no model can beat a fair 50-sided die
