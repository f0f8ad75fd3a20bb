"""How well each source explains each frame, in the state that the frame is aligned to."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.corpus.tally import Tally
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.passes.accumulation import Pass
from robustam_cli.passes.loop import search_each
from robustam_cli.passes.runner import Runner
from robustam_cli.search.aligner import Aligner, Alignment

UTTERANCES_AT_ONCE = 200


class Evidence(NamedTuple):
    states: Array  # [frames]
    log_densities: Array  # [sources, frames]


def gather_evidence(speech: Pass, sources: Sequence[Scorer], runner: Runner) -> tuple[Evidence, Tally]:
    """The model of `speech` aligns it. The sources have that model's state indices."""
    guide, tally = speech.model.hmms, Tally()
    aligner = Aligner(guide, speech.supervision.graphs(guide, speech.corpus), speech.beam)
    outcomes = search_each(speech.model, speech.corpus, Scorer(guide), aligner.align, runner, speech.progress)
    states, scores = [np.zeros(0, int)], [np.zeros((len(sources), 0), np.float32)]
    while batch := list(islice(outcomes, UTTERANCES_AT_ONCE)):
        tally.skipped += [(each.utterance.name, each.reason) for each in batch if each.reason]
        aligned = [(each.result, each.features.frames) for each in batch if each.result and each.features]
        for alignment, frames in aligned:
            tally.count(len(frames), alignment.log_likelihood)
        if aligned:
            states.append(np.concatenate([_states(guide, alignment) for alignment, _ in aligned]))
            scores.append(
                score_frames(sources, np.concatenate([frames for _, frames in aligned]), states[-1])
            )
    return Evidence(np.concatenate(states), np.concatenate(scores, axis=1)), tally


def _states(model: HmmSet, alignment: Alignment) -> Array:
    """[frames]."""
    links, positions, starts, ends = alignment.visits[alignment.visits[:, 1] > 0].T
    hmms = alignment.graph.links[links, 2].tolist()
    states = [
        model.hmm_states[hmm][position - 1] for hmm, position in zip(hmms, positions.tolist(), strict=True)
    ]
    return np.repeat(states, ends - starts)


def score_frames(sources: Sequence[Scorer], frames: Array, states: Array) -> Array:
    """[sources, frames]. Each source scores each frame once: a state's frames go to the kernel together."""
    scores = np.empty((len(sources), len(frames)), np.float32)
    order = np.argsort(states, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(states[order])) + 1):
        block = frames[own]
        for row, source in zip(scores, sources, strict=True):
            row[own] = source.log_densities(block, states[own[:1]])[:, 0]
    return scores
