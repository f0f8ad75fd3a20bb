import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

from robustam_cli.hmm.gaussian_tree import GaussianTree
from robustam_cli.hmm.residuals import Residuals
from robustam_cli.online import bic, pbc
from robustam_cli.online.criteria import Bic, Pbc, Sound
from robustam_cli.online.predictors import PublishedPredictor
from robustam_cli.online.published_changes import PublishedBic, PublishedPbc
from robustam_cli.online.segment import Segment
from robustam_cli.online.turns import MOST_VOICES, TurnFinder

from support.models import random_model


def residuals_of(frames, weights, means, variances):
    """`weights` is [frames, gaussians]."""
    centred = frames[:, None] - means
    sums, squares = (np.einsum("tg,tgd->gd", weights, centred**power) for power in (1, 2))
    return Residuals(np.arange(len(means)), weights.sum(axis=0), sums, squares, 1 / variances)


@given(st.integers(0, 10**6))
def test_the_free_energy_equals_numerical_integration(seed):
    rng = np.random.default_rng(seed)
    frames, weights, r = rng.normal(size=(5, 3)), rng.random((5, 2)), rng.uniform(0.5, 50, 2)
    means, variances = rng.normal(size=(2, 3)), rng.uniform(0.5, 3, (2, 3))
    grid, expected = np.linspace(-12, 12, 2001), 0.0
    for g, d in np.ndindex(2, 3):
        deviation = np.sqrt(variances[g, d])
        logs = weights[:, g] @ stats.norm.logpdf(frames[:, d, None], grid, deviation)
        logs += stats.norm.logpdf(grid, means[g, d], deviation / np.sqrt(r[g]))
        expected += np.log(integrate.trapezoid(np.exp(logs), grid))
    assert pbc.free_energy(residuals_of(frames, weights, means, variances), r) == pytest.approx(
        expected, abs=1e-7
    )


def test_the_evidence_is_the_free_energy_at_its_best_bias_and_joined_residuals_are_those_of_all_frames():
    rng = np.random.default_rng(0)
    frames, weights = rng.normal(2, 1, (40, 2)), rng.random((40, 3)) * [1, 0.1, 0.5]
    gaussians = rng.normal(size=(3, 2)), rng.uniform(0.5, 3, (3, 2))
    first, second = (
        residuals_of(frames[part], weights[part], *gaussians) for part in (slice(9), slice(9, None))
    )

    def loss(bias):
        return -pbc.free_energy(residuals_of(frames - bias, weights, *gaussians), pbc.PRECISION)

    found = pbc.evidence(first.joined(second), GaussianTree.of_classes(np.zeros(3, int)))
    assert found == pytest.approx(-optimize.minimize(loss, np.zeros(2)).fun)


def test_bics_gain_is_the_likelihood_ratio_of_two_gaussians_to_one():
    rng = np.random.default_rng(0)
    first, second = rng.normal(size=(200, 3)), rng.normal(1, 2, (150, 3))

    def fit(frames):
        return (
            stats.multivariate_normal(frames.mean(axis=0), np.cov(frames.T, bias=True)).logpdf(frames).sum()
        )

    scatters = bic.scatter_of(first), bic.scatter_of(second)
    assert bic.gain(*scatters) == pytest.approx(
        fit(first) + fit(second) - fit(np.vstack([first, second])), rel=1e-3
    )
    assert bic.penalty(*scatters) == pytest.approx((3 + 6) / 2 * np.log(350))


def test_changes_and_returning_voices_are_found_and_memory_is_bounded():
    rng = np.random.default_rng(0)
    centres, finder = rng.normal(0, 9, (60, 13)), TurnFinder(Bic())

    def place(voice):
        return finder.place(Segment("u", 0, 1, rng.normal(centres[voice], 1, (200, 13))))

    attributions = [place(voice) for voice in (1, 1, 2, 2, 3, 1, 1, 3)]
    assert [attribution.voice for attribution in attributions] == [1, 1, 2, 2, 3, 1, 1, 3]
    assert [index for index, attribution in enumerate(attributions) if attribution.change] == [2, 4, 5, 7]
    assert [place(voice).voice for voice in range(4, 60)] == list(range(4, 60))
    assert len(finder.saved()["voices"]) == MOST_VOICES


def test_pbcs_score_is_both_gains_for_each_effective_frame():
    rng = np.random.default_rng(0)
    model, parts = random_model(rng, hmms=1, states=1), (rng.normal(size=(60, 4)), rng.normal(1, 2, (30, 4)))
    first, second = (
        Sound(
            bic.scatter_of(part), residuals_of(part, rng.random((len(part), 2)), model.means, model.variances)
        )
        for part in parts
    )
    energy = pbc.gain(first.residuals, second.residuals, GaussianTree.of_classes(np.zeros(2, int)))
    expected = (energy + bic.gain(first.scatter, second.scatter) / 4) / 20
    assert Pbc(model).score(first, second) == pytest.approx(expected)


def test_published_pbc_is_the_joint_density_of_the_frames_under_each_posterior_in_turn():
    rng = np.random.default_rng(0)
    model = random_model(rng, hmms=1, states=1, components=1)
    parts = [rng.normal(model.means + shift, 1, (n, 4)) for shift, n in ((2, 80), (1, 20), (3, 25))]
    sounds = [
        Sound(bic.scatter_of(x), residuals_of(x, np.ones((len(x), 1)), model.means, model.variances))
        for x in parts
    ]

    def step(frames, mean, r):
        """The log density of the frames, which share one uncertain mean, and then Eq. 9."""
        count, r = len(frames), 1 / (1 / 5000 + 1 / r)
        mean = frames.mean(axis=0) if count >= 60 else mean
        density = sum(
            stats.multivariate_normal(cov=variance * (np.eye(count) + 1 / r)).logpdf(column)
            for column, variance in zip((frames - mean).T, model.variances[0].astype(float), strict=True)
        )
        return density, (r * mean + frames.sum(axis=0)) / (r + count), r + count

    criterion, posterior = PublishedPbc(model, PublishedPredictor(model)), (model.means[0], 1000)
    for t in (0, 1):
        joined = step(np.vstack(parts[t : t + 2]), *posterior)[0]
        alone, *posterior = step(parts[t], *posterior)
        scatters = [sound.scatter for sound in sounds[t : t + 2]]
        prior = bic.gain(*scatters) - bic.penalty(*scatters)
        expected = alone + step(parts[t + 1], *posterior)[0] - joined + prior
        assert criterion.score(*sounds[t : t + 2]) == pytest.approx(expected, abs=1e-2)
    assert criterion.threshold == PublishedBic().threshold == 0
