"""How well each source explains each frame, in the state that the frame is aligned to."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import UnusableUtterance
from robustam_cli.corpus.corpus import Corpus
from robustam_cli.corpus.tally import Tally
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.passes.loop import run_pass
from robustam_cli.search.acoustics import Acoustics
from robustam_cli.search.decoder import Decoder
from robustam_cli.search.forced import Alignment, ForcedSearch
from robustam_cli.search.graphs import spoken_graph

UTTERANCES_AT_ONCE = 200


class Evidence(NamedTuple):
    states: Array  # [frames]
    log_densities: Array  # [sources, frames]


class SourceScorer:
    """`guide` aligns the transcripts, or what `decoder` hears. The sources have its state indices."""

    def __init__(
        self,
        guide: HmmSet,
        sources: Sequence[Acoustics],
        search: ForcedSearch,
        decoder: Decoder | None = None,
    ) -> None:
        self._guide, self._search, self._decoder = Acoustics(guide), search, decoder
        self._sources = sources

    def evidence(self, corpus: Corpus, tally: Tally, title: str = "Aligning") -> Evidence:
        aligned = run_pass(corpus, self._align, tally, title)
        states, scores = [np.zeros(0, int)], [np.zeros((len(self._sources), 0), np.float32)]
        while batch := list(islice(aligned, UTTERANCES_AT_ONCE)):
            states.append(np.concatenate([self._states(alignment) for *_, alignment in batch]))
            frames = np.concatenate([features.frames for _, features, _ in batch])
            scores.append(score_frames(self._sources, frames, states[-1]))
        return Evidence(np.concatenate(states), np.concatenate(scores, axis=1))

    def _align(self, utterance: Utterance, features: Features) -> Alignment:
        if self._decoder is None:
            return self._search.align(utterance, features)
        if not (words := self._decoder.decode(self._guide, features).words):
            raise UnusableUtterance("nothing was recognised")
        graph = spoken_graph(self._guide.model, [word.variant for word in words])
        return self._search.using(self._guide, lambda _: graph).align(utterance, features)

    def _states(self, alignment: Alignment) -> Array:
        """[frames]."""
        links, positions, starts, ends = alignment.visits[alignment.visits[:, 1] > 0].T
        hmms, of_hmm = alignment.graph.links[links, 2].tolist(), self._guide.model.hmm_states
        states = [of_hmm[hmm][position - 1] for hmm, position in zip(hmms, positions.tolist(), strict=True)]
        return np.repeat(states, ends - starts)


def score_frames(sources: Sequence[Acoustics], frames: Array, states: Array) -> Array:
    """[sources, frames]. Each source scores each frame once: a state's frames go to the kernel together."""
    scores = np.empty((len(sources), len(frames)), np.float32)
    order = np.argsort(states, kind="stable")
    for own in np.split(order, np.flatnonzero(np.diff(states[order])) + 1):
        block = frames[own]
        for row, source in zip(scores, sources, strict=True):
            row[own] = source.log_densities(block, states[own[:1]])[:, 0]
    return scores
