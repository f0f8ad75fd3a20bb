"""From posteriors to the chance of being right, and measures of how good confidences are."""

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.search.tuning import Calibration

EDGE = 1e-3  # A lattice lacks the paths that the search lost, so a posterior of 1 is no certainty.
PRIOR_WEIGHT = 2.0  # the precision of a Gaussian prior round the default calibration


def calibrated(posteriors: Array, calibration: Calibration) -> Array:
    return _logistic(calibration.slope * _log_odds(posteriors) + calibration.offset)


def fit_calibration(posteriors: Array, right: Array) -> Calibration:
    """Logistic regression. The prior keeps it finite where there are few words, or no wrong ones."""
    inputs = np.column_stack([_log_odds(posteriors), np.ones(len(posteriors))])
    weights = prior = np.array(Calibration())
    # This bounds the Hessian, so every step gains.
    curvature = inputs.T @ inputs / 4 + PRIOR_WEIGHT * np.eye(2)
    for _ in range(1000):
        gradient = inputs.T @ (right - _logistic(inputs @ weights)) + PRIOR_WEIGHT * (prior - weights)
        step = np.linalg.solve(curvature, gradient)
        weights = weights + step
        if np.abs(step).max() < 1e-7:
            break
    return Calibration(*np.round(weights, 3).tolist())


def normalised_cross_entropy(confidences: Array, right: Array) -> float | None:
    """NIST's NCE: 1 if perfect, 0 if no better than a constant. None unless words are both right and wrong."""
    if right.all() or not right.any():
        return None

    def entropy(chances: Array) -> float:
        return -np.log(np.maximum(np.where(right, chances, 1 - chances), 1e-7)).sum()

    return float(1 - entropy(confidences) / entropy(np.full(len(right), right.mean())))


def area_under_curve(confidences: Array, right: Array) -> float | None:
    """The chance that a right word is given more confidence than a wrong one. A tie counts half."""
    if right.all() or not right.any():
        return None
    wrong = np.sort(confidences[~right])
    below = np.searchsorted(wrong, confidences[right], "left") + np.searchsorted(
        wrong, confidences[right], "right"
    )
    return float(below.mean() / 2 / len(wrong))


def _log_odds(posteriors: Array) -> Array:
    return np.log((posteriors + EDGE) / (1 - posteriors + EDGE))


def _logistic(log_odds: Array) -> Array:
    return (1 + np.tanh(log_odds / 2)) / 2
