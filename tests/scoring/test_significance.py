import itertools

import numpy as np
import pytest

from robustam_cli.scoring.counts import Counts
from robustam_cli.scoring.significance import compare, sign_flip_test, wer_interval


def system(errors, words=10):
    return {str(i): Counts(words - int(wrong), int(wrong)) for i, wrong in enumerate(errors)}


def test_the_interval_of_independent_errors_is_the_binomial_one():
    errors = np.random.default_rng(0).binomial(10, 0.2, 2000)
    rate = errors.mean() / 10
    half = 1.96 * np.sqrt(rate * (1 - rate) / 20000)
    assert wer_interval(system(errors)) == pytest.approx((100 * (rate - half), 100 * (rate + half)), abs=0.04)


def test_the_p_value_is_that_of_trying_every_swap():
    differences = [3, 1, 1, -1, 2, 0, -2, 1, 4, 1]
    totals = np.array(list(itertools.product((1, -1), repeat=10))) @ differences
    assert sign_flip_test(differences) == pytest.approx(np.mean(abs(totals) >= 10), abs=0.01)


def test_pairing_finds_a_steady_gain_that_the_intervals_hide():
    errors = np.random.default_rng(0).integers(0, 9, 100)
    better, worse = system(errors), system(errors + (np.arange(100) < 15))
    assert wer_interval(better)[1] > wer_interval(worse)[0]
    comparison = compare(better, worse)
    assert comparison.significant
    assert comparison.interval[0] < comparison.difference == -1.5 < comparison.interval[1] < 0
    assert compare(better, better) == (0, (0, 0), 1)
