"""How far an error rate can be trusted, and whether two differ. The utterance is the unit of chance."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from robustam_cli.base.errors import InputError, listing
from robustam_cli.scoring.counts import Counts, total

RESAMPLES = 10_000
BATCHES = 20  # of resamples, to bound memory
LEVEL = 0.05
SEED = 0


class Comparison(NamedTuple):
    difference: float  # the first system's error rate less the second's, in points
    interval: tuple[float, float]
    p_value: float

    @property
    def significant(self) -> bool:
        return self.p_value < LEVEL


def wer_interval(counts: Mapping[str, Counts]) -> tuple[float, float]:
    """The 95% bootstrap interval of the word error rate, in per cent."""
    return _bootstrap([(utterance.errors, utterance.words) for utterance in counts.values()])


def compare(first: Mapping[str, Counts], second: Mapping[str, Counts]) -> Comparison:
    """Compare two systems on the same utterances."""
    if unpaired := sorted(first.keys() ^ second.keys()):
        raise InputError(
            f"only one of the two systems has a hypothesis for {listing(unpaired)}. "
            "Decode the same utterances with both."
        )
    differences = [first[name].errors - second[name].errors for name in first]
    interval = _bootstrap([(d, c.words) for d, c in zip(differences, first.values(), strict=True)])
    return Comparison(
        100 * sum(differences) / total(first.values()).words, interval, sign_flip_test(differences)
    )


def sign_flip_test(differences: Sequence[int]) -> float:
    """How often swapping the two systems' outputs at random gives a total difference at least as large."""
    sizes, counts = np.unique(np.abs(differences), return_counts=True)
    kept = np.random.default_rng(SEED).binomial(counts, 0.5, (RESAMPLES, len(counts)))
    as_large = np.abs((2 * kept - counts) @ sizes) >= abs(sum(differences))
    return (int(as_large.sum()) + 1) / (RESAMPLES + 1)


def _bootstrap(errors_and_words: Sequence[tuple[int, int]]) -> tuple[float, float]:
    # Utterances with equal counts are interchangeable, so a resample need only say how many of each it drew.
    kinds, counts = np.unique(np.array(errors_and_words), axis=0, return_counts=True)
    random, size = np.random.default_rng(SEED), len(errors_and_words)
    draws = [random.multinomial(size, counts / size, RESAMPLES // BATCHES) @ kinds for _ in range(BATCHES)]
    errors, words = np.concatenate(draws).T
    low, high = np.quantile(100 * errors / np.maximum(words, 1), [LEVEL / 2, 1 - LEVEL / 2])
    return float(low), float(high)
