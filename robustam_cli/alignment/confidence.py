"""How sure an alignment is of each word and phone.

A wrong word falls behind the background, one that was not said is squeezed, and one that the text lacks leaves
speech in a gap. A logistic model weighs those signs. Its weights were fitted to errors that were planted in five
corpora, and its odds are those of a corpus in which one transcript in twenty has an error.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robustam_cli.alignment.search import Found
from robustam_cli.base.arrays import Array, best_runs

# The weights of: a word's shortfall beyond the usual, by the root of its frames; the root of its worst run of
# shortfalls; how much it is hurried; its share of states with one frame; and the utterance's usual shortfall.
SHORTFALL, WORST_RUN, HURRY, SQUEEZE, USUAL, WORD_BIAS = 0.09, 0.24, 1.7, 2.8, 0.43, -10.3
SPEECH_IN_GAP, GAP_BIAS = 0.24, -4.9
RUN_MARGIN, GAP_MARGIN = 3.0, 2.0  # nats a frame
USUAL_FRAMES = 30  # at the model's pace, which steady that of a short utterance
MOST_LOG_ODDS = 30.0
PHONE_MARGIN, PHONE_SPREAD = 5.0, 2.0


class Confidences(NamedTuple):
    """From 0 to 1."""

    words: list[float]
    phones: list[float]


def confidences(found: Found, runs: Sequence[tuple[int, int]], stays: Array, scale: float) -> Confidences:
    """`runs` has each word's first phone and end. `stays` are the log loop probabilities of the path's states.

    `scale` brings this model's scores to those of a usual one.
    """
    path, bounds = found.path, found.path.bounds
    lengths, is_phone, sound = path.lengths, stays < 0, found.rivals[:, 2]
    spoken, shortfalls = is_phone.repeat(lengths), (sound - found.scores) * scale
    behind, frames = np.add.reduceat(shortfalls, bounds[:-1]), bounds[1:] - bounds[:-1]
    phones = 1 / (1 + np.exp(np.minimum((behind / frames - PHONE_MARGIN) / PHONE_SPREAD, MOST_LOG_ODDS)))
    if not runs:
        return Confidences([], phones.tolist())
    own = shortfalls[spoken]
    usual = float(np.partition(own, len(own) // 2)[len(own) // 2])
    expected = np.add.reduceat(is_phone / (1 - np.exp(np.minimum(stays, -0.01))), path.firsts[:-1]).tolist()
    squeezed = np.add.reduceat(lengths == 1, path.firsts[:-1], dtype=int).tolist()
    worst = np.maximum.reduceat(best_runs(shortfalls - (usual + RUN_MARGIN)), bounds[:-1]).tolist()
    pace = (len(own) + USUAL_FRAMES) / (sum(expected) + USUAL_FRAMES)
    sums, times, states = behind.tolist(), bounds.tolist(), path.firsts.tolist()

    def odds_against(first: int, end: int) -> float:
        length = times[end] - times[first]
        return _odds(
            SHORTFALL * (sum(sums[first:end]) - usual * length) / math.sqrt(length)
            + WORST_RUN * math.sqrt(max(worst[first:end]))
            + HURRY * max(math.log(pace * sum(expected[first:end]) / length), 0)
            + SQUEEZE * sum(squeezed[first:end]) / (states[end] - states[first])
            + USUAL * usual
            + WORD_BIAS
        )

    odds = [odds_against(*run) for run in runs]
    speech = best_runs(np.where(spoken, -RUN_MARGIN, (sound - found.rivals[:, 0]) * scale - GAP_MARGIN))
    frame = int(speech.argmax())  # The word nearest to it takes the blame.
    distances = [max(times[first] - frame, frame - times[end]) for first, end in runs]
    odds[distances.index(min(distances))] += _odds(SPEECH_IN_GAP * math.sqrt(speech[frame]) + GAP_BIAS)
    return Confidences([1 / (1 + each) for each in odds], phones.tolist())


def _odds(log_odds: float) -> float:
    return math.exp(min(log_odds, MOST_LOG_ODDS))
