"""The utterances of a stream, the turns that they fall into, and those that nothing should be learnt from."""

from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.corpus.utterance import Features

Arrays = dict[str, Array]  # what a part of a stream's state saves, by name


class Segment(NamedTuple):
    name: str
    start: int  # ticks from the start of the stream
    end: int
    cepstra: Array  # [frames, dims] static and not normalised, so that they still show the channel
    features: Features | None = None  # as the model takes them, if there is a model
    removed: Array | None = None  # [dims] what mean normalisation took from each of those frames
    clipped: bool = False


class Attribution(NamedTuple):
    """Where change detection puts an utterance."""

    voice: int  # a speaker in a channel and a noise; counted from 1, in order of appearance
    change: bool  # whether a boundary lies before this utterance
    score: float | None  # the criterion's, against the utterance before, if there is one
    distances: dict[int, float]  # where a turn starts: to each remembered voice, channels aside


FEWEST_FRAMES = 20
LAG = 3  # frames; the nearest whose windows do not overlap
LEAST_CORRELATION = 0.15
MOST_CLIPPED = 0.01  # of the samples


def is_clipped(samples: Array) -> bool:
    """Whether many samples sit at the two extremes, at whatever level those are."""
    if not len(samples) or samples.min() == samples.max():
        return False
    return bool(((samples == samples.max()) | (samples == samples.min())).mean() > MOST_CLIPPED)


def spectral_correlation(cepstra: Array) -> float:
    """Of the louder frames' spectral shapes with those just after. Speech glides, and steady noise does not.

    The last column is taken for the energy.
    """
    energy, shapes = cepstra[:, -1], cepstra[:, :-1].astype(float)
    loud = energy >= max(np.median(energy), (np.quantile(energy, 0.05) + energy.max()) / 2)
    pairs = np.flatnonzero(loud[:-LAG] & loud[LAG:])
    if len(pairs) < 2:
        return 0.0
    now, later = (part - part.mean(axis=0) for part in (shapes[pairs], shapes[pairs + LAG]))
    spread = (now**2 + later**2).sum() / 2
    return float((now * later).sum() / spread) if spread > 1e-6 * len(pairs) else 0.0


def fault_of(segment: Segment) -> str | None:
    """Why this segment must change neither the model nor the turns, if it must not."""
    if len(segment.cepstra) < FEWEST_FRAMES:
        return "it is too short"
    if segment.clipped:
        return "it is clipped"
    if spectral_correlation(segment.cepstra) < LEAST_CORRELATION:
        return "it is silence or noise"
    return None
