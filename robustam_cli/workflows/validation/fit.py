"""How well each transcript fits its audio."""

from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.base.parallel import ordered_map
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Utterance
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.search.acoustics import Acoustics
from robustam_cli.search.forced import Alignment, ForcedSearch
from robustam_cli.search.garbage import with_phone_loop
from robustam_cli.search.graphs import Graph

LOOP = "any phones"
JUDGED, POINTED_OUT = 1000, 50  # frames; so a long utterance is judged by its worst ten seconds


class Fit(NamedTuple):
    utterance: Utterance
    score: float  # log-likelihood per frame of the transcript, less that of any phones
    second: float  # where it fits worst


def rank_fits(model: HmmSet, corpus: Corpus) -> tuple[list[Fit], dict[Utterance, str]]:
    """The worst first, and why the others could not be aligned.

    A raw likelihood would mostly rank voices and microphones. Those lower a free loop of phones just as much.
    """
    forced = ForcedSearch(model, corpus)
    looped = with_phone_loop(model, LOOP, pauses=True)
    loop = Graph(np.array([[0, 1, looped.logical[LOOP]]], np.int32), np.zeros(1, np.float32), [LOOP], [None])
    free = ForcedSearch(looped, corpus.subset([])).using(Acoustics(looped), lambda _: loop)

    def measure(utterance: Utterance) -> Fit | str:
        features = corpus.read(utterance)
        try:
            gains = _running_score(forced.align(utterance, features))
            gains -= _running_score(free.align(utterance, features))
        except UnusableUtterance as reason:
            return str(reason)
        second = _worst_stretch(gains, POINTED_OUT)[1] * features.period / TICKS_PER_SECOND
        return Fit(utterance, _worst_stretch(gains, JUDGED)[0], second)

    outcomes = dict(
        zip(corpus.utterances, ordered_map(measure, corpus.utterances, corpus.jobs, "Aligning"), strict=True)
    )
    fits = sorted((fit for fit in outcomes.values() if isinstance(fit, Fit)), key=lambda fit: fit.score)
    return fits, {utterance: reason for utterance, reason in outcomes.items() if isinstance(reason, str)}


def _running_score(alignment: Alignment) -> Array:
    """[frames + 1]: the path's score so far, with that of each visit spread over its frames."""
    ends = alignment.visits[:, 3]
    lasting = ends > alignment.visits[:, 2]
    return np.interp(np.arange(ends[-1] + 1), [0, *ends[lasting]], [0, *alignment.scores.cumsum()[lasting]])


def _worst_stretch(running: Array, frames: int) -> tuple[float, float]:
    """Its score per frame, and its middle."""
    width = min(frames, len(running) - 1)
    scores = (running[width:] - running[:-width]) / width
    return float(scores.min()), float(scores.argmin() + width / 2)
