"""The weights under which the sources together explain some speech best."""

from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.source_weights import state_phones
from robustam_cli.interpolation.evidence import Evidence

TOLERANCE = 1e-5  # An iteration that moves no weight further is the last.
MOST_ITERATIONS = 200
PRIOR_FRAMES = 100.0  # what the overall weights are worth to a phone or a speaker


class Fit(NamedTuple):
    weights: Array  # [sources]
    history: list[float]  # the log-likelihood per frame before each iteration


def fit_weights(log_densities: Array, prior: Array | None = None) -> Fit:
    """EM on [sources, frames]: αk ← the mean over frames of αk fk / Σ αj fj. Fraga-Silva, Eq. 7, corrected.

    Weights in `prior` count as `PRIOR_FRAMES` more frames.
    """
    sources, frames = log_densities.shape
    peaks = log_densities.max(axis=0)
    densities = np.exp(log_densities - peaks, dtype=np.float64)
    offset = peaks.sum(dtype=np.float64)
    prior_counts = np.zeros(sources) if prior is None else PRIOR_FRAMES * prior
    weights, history = np.full(sources, 1 / sources), []
    for _ in range(MOST_ITERATIONS):
        mixed = weights @ densities
        history.append(float(np.log(mixed).sum() + offset) / max(frames, 1))
        counts = weights * (densities @ (1 / mixed)) + prior_counts
        before, weights = weights, counts / counts.sum()
        if np.abs(weights - before).max() < TOLERANCE:
            break
    return Fit(weights, history)


def phone_weights(model: HmmSet, evidence: Evidence, overall: Array) -> dict[str, Array]:
    """A set for each phone that has frames, shrunk towards the overall weights."""
    phones, of_state = np.unique(state_phones(model), return_inverse=True)
    of_frame = of_state[evidence.states]
    return {
        str(phones[phone]): fit_weights(evidence.log_densities[:, of_frame == phone], overall).weights
        for phone in np.unique(of_frame)
    }
