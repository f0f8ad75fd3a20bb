"""Each method agrees with a walk along every path."""

import numpy as np
import pytest
from scipy.special import expit, logit, softmax

from robustam_cli.kernels import core
from robustam_cli.search.decoder import Hypothesis
from robustam_cli.search.lattices.calibration import (
    area_under_curve,
    calibrated,
    fit_calibration,
    normalised_cross_entropy,
)
from robustam_cli.search.lattices.confidence import word_posteriors
from robustam_cli.search.lattices.lattice import Lattice, Scales
from robustam_cli.search.lattices.nbest import distinct_paths, nbest
from robustam_cli.search.lattices.paths import arc_posteriors, paths_of, words_along
from robustam_cli.search.lattices.rescoring import REACH, Grid

from support.lattices import VARIANTS, all_paths, path_score, random_lattice, sentence


@pytest.fixture(params=range(25))
def lattice(request):
    return random_lattice(np.random.default_rng(request.param))


def best_of(lattice):
    scores = lattice.scores()
    path = paths_of(lattice).best(scores)
    return Hypothesis(words_along(lattice, path, scores), True, scores[path].sum(), lattice)


def test_an_arc_has_the_posterior_of_the_paths_through_it(lattice):
    paths, expected = all_paths(lattice), np.zeros(lattice.arcs)
    for path, share in zip(paths, softmax([path_score(lattice, p) / 30 for p in paths]), strict=True):
        expected[path] += share
    np.testing.assert_allclose(arc_posteriors(lattice, lattice.scores() / 30), expected, atol=1e-9)


@pytest.mark.parametrize("most", [3, 1000])
def test_the_n_best_are_the_best_distinct_sentences(lattice, most):
    scored = sorted((path_score(lattice, path), sentence(lattice, path)) for path in all_paths(lattice))
    expected = sorted({words: score for score, words in scored}.items(), key=lambda item: -item[1])[:most]
    found = nbest(best_of(lattice), most)
    assert [tuple(label.name for label in each.labels(1)) for each in found] == [
        words for words, _ in expected
    ]
    assert [each.log_likelihood for each in found] == pytest.approx([score for _, score in expected])


def test_ties_do_not_make_the_n_best_search_explode():
    """Two homophones, and two variants of one, at each of 300 places."""
    starts = np.repeat(np.arange(300), 3)
    said, zeros = np.tile([2, 2, 3], 300), np.zeros(900)
    lattice = Lattice(np.arange(301), starts, starts + 1, said, zeros - 0.1, zeros, VARIANTS, Scales(1, 0))
    paths = distinct_paths(lattice, lattice.scores())
    assert len({sentence(lattice, next(paths)) for _ in range(20)}) == 20


def test_a_word_has_the_posterior_of_the_paths_that_say_it_at_its_frames(lattice):
    paths, best = all_paths(lattice), best_of(lattice)
    shares = softmax([path_score(lattice, path) / 30 for path in paths])
    said = np.full((len(paths), lattice.frames[-1]), "", object)
    for row, path in zip(said, paths, strict=True):
        for arc in path:
            row[lattice.frames[lattice.starts[arc]] : lattice.frames[lattice.ends[arc]]] = "".join(
                sentence(lattice, [arc])
            )
    expected = [(shares @ (said[:, w.start : w.end] == w.variant.output)).max() for w in best.words]
    np.testing.assert_allclose(word_posteriors(best), expected, atol=1e-9)


def test_rescoring_finds_the_best_sentence_at_each_point(lattice):
    grid, paths = Grid.around(lattice.scales), all_paths(lattice)
    numbers = {words: number for number, words in enumerate({sentence(lattice, path) for path in paths})}
    found = grid.errors(lattice, numbers.__getitem__)
    for row, column in [(0, 0), (0, -1), (-1, 0), (-1, -1), (3, 11), (REACH, REACH)]:
        scales = grid.lm_scales[row], grid.penalties[column]
        best = max(paths, key=lambda path: path_score(lattice, path, scales))
        assert found[row, column] == numbers[sentence(lattice, best)]


def test_a_broad_valley_beats_a_lone_dip_and_a_plain_changes_nothing():
    grid = Grid.around(Scales(10, -5))
    rows, columns = np.indices((2 * REACH + 1,) * 2)
    errors = 100 + (rows - 11) ** 2 + (columns - 6) ** 2
    errors[4, 12] = 90
    assert grid.best(errors) == (13.0, -15.0)
    assert grid.best(np.full_like(errors, 7)) == (10, -5)


def test_calibration_recovers_the_law_of_its_data():
    rng = np.random.default_rng(0)
    posteriors = rng.uniform(0.05, 0.95, 20000)
    chances = expit(0.8 * logit(posteriors) - 1)
    found = fit_calibration(posteriors, rng.random(20000) < chances)
    assert found == pytest.approx((0.8, -1), abs=0.05)
    np.testing.assert_allclose(calibrated(posteriors, found), chances, atol=0.02)


def test_calibration_stays_short_of_certainty_with_no_wrong_words():
    ones = np.ones(30)
    assert 0.95 < calibrated(ones, fit_calibration(ones, ones > 0))[0] < 0.9999


def test_the_measures_of_confidence():
    right = np.array([True, True, False, False])
    assert area_under_curve(np.array([0.9, 0.4, 0.4, 0.1]), right) == 3.5 / 4
    assert normalised_cross_entropy(np.full(4, 0.5), right) == 0
    assert normalised_cross_entropy(np.array([1, 0.5, 0.5, 0]), right) == pytest.approx(0.5)
    assert normalised_cross_entropy(np.full(3, 2 / 3), right[:3]) == pytest.approx(0)
    assert area_under_curve(np.ones(2), right[:2]) is normalised_cross_entropy(np.ones(2), right[2:]) is None


def test_the_kernel_refuses_a_cycle():
    with pytest.raises(ValueError, match="higher node"):
        core.LatticePaths(np.array([0, 1], np.int32), np.array([1, 0], np.int32), 2)
