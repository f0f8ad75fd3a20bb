"""How well each transcript fits its audio."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Features, Utterance
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.loop import search_each
from robustam_cli.passes.runner import Runner
from robustam_cli.search.aligner import Aligner, Alignment
from robustam_cli.search.garbage import with_phone_loop
from robustam_cli.search.graphs import Graph

LOOP = "any phones"
JUDGED, POINTED_OUT = 1000, 50  # frames; so a long utterance is judged by its worst ten seconds


class Fit(NamedTuple):
    utterance: Utterance
    log_likelihood: float  # per frame of the transcript, less that of any phones
    second: float  # where it fits worst


def rank_fits(speech: Pass, runner: Runner) -> tuple[list[Fit], dict[Utterance, str]]:
    """The worst first, and why the others could not be aligned.

    A raw likelihood would mostly rank voices and microphones. Those lower a free loop of phones just as much.
    """
    model, corpus = speech.model.hmms, speech.corpus
    forced = Aligner(model, speech.supervision.graphs(model, corpus))
    looped = with_phone_loop(model, LOOP, pauses=True)
    loop = Graph(np.array([[0, 1, looped.logical[LOOP]]], np.int32), np.zeros(1, np.float32), [LOOP], [None])
    free = Aligner(looped, lambda _: loop)

    def measure(scorer: Scorer, utterance: Utterance, features: Features) -> Fit:
        gains = _running_score(forced.align(scorer, utterance, features))
        gains -= _running_score(free.align(scorer, utterance, features))
        second = _worst_stretch(gains, POINTED_OUT)[1] * features.period / TICKS_PER_SECOND
        return Fit(utterance, _worst_stretch(gains, JUDGED)[0], second)

    outcomes = search_each(speech.model, corpus, Scorer(model), measure, runner, "Aligning")
    kept = [replace(outcome, features=None) for outcome in outcomes]
    fits = sorted((each.result for each in kept if each.result), key=lambda fit: fit.log_likelihood)
    return fits, {each.utterance: each.reason for each in kept if each.reason}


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
