"""HLRescore's work: pruning, expanding and merging lattices, and finding their best paths."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError, UnusableUtterance
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Utterance
from robustam_cli.htk.call import Call
from robustam_cli.htk.label_styles import styled
from robustam_cli.htk.labels import LabelFinder, Saved, file_name, save_labels
from robustam_cli.htk.lattice_files import lattice_path, network_of, save_lattice
from robustam_cli.htk.lexicons import read_lexicon
from robustam_cli.htk.sentence_marks import configured_marks, read_ngrams
from robustam_cli.language.grammar import Network, sentence_network
from robustam_cli.language.words import MARKS
from robustam_cli.search.lattices.expansion import Rescorer
from robustam_cli.search.lattices.lattice import Lattice, Scales
from robustam_cli.search.lattices.merging import determinised
from robustam_cli.search.lattices.nbest import best_hypothesis
from robustam_cli.search.lattices.paths import paths_of
from robustam_cli.search.lattices.pruning import pruned
from robustam_cli.search.lattices.slf import TICK, Written, lattice_of

FRAME = 100_000  # ticks. A lattice does not tell its frames, and HTK takes them to be 10 ms.


class Rescoring:
    def __init__(self, call: Call) -> None:
        self._call, self._lexicon = call, read_lexicon(call, call.arguments[0])
        self._marks = configured_marks(call, ("!SENT_START", "!SENT_END"))
        self._labels = LabelFinder(call) if call.has("I") else None
        self._rescorer = None
        if call.has("n"):
            own = configured_marks(call, self._marks, "LM")
            self._rescorer = Rescorer(read_ngrams(call, call.value("n"), own), self._marks)

    def run(self) -> None:
        call = self._call
        save_labels(self._entries(), call.value("i") if call.has("f") else None, call.config)

    def _entries(self) -> Iterator[Saved]:
        call = self._call
        for file in call.files:
            if call.trace & 1:
                print(f"File: {file.logical}")
            network = self._network(file)
            lattice = self._expanded(self._pruned(self._lattice(network), "t"), network.path)
            if call.has("f"):
                labels = best_hypothesis(lattice, self._scores(lattice)).labels(TICK)
                name = file_name(file.logical, call.value("l"), call.value("y", "rec"))
                yield name, styled(labels, call.value("o", ""), FRAME, three_levels=False)
            lattice = self._pruned(lattice, "u")
            lattice = determinised(lattice) if call.has("m") else lattice
            if call.has("c"):
                print(_statistics(lattice))
            if call.has("w"):
                path = lattice_path(call, file.logical, "lat" if self._labels else call.value("X", "lat"))
                scales = {"acscale": f"{call.value('a', 1.0):g}", "prscale": f"{call.value('r', 1.0):g}"}
                save_lattice(
                    call, path, lattice, network.utterance or file.logical, TICK, self._lexicon, **scales
                )

    def _network(self, file: Utterance) -> Network:
        if not self._labels:
            return network_of(self._call, file.logical, "lat")
        start, end = (
            own if own in self._lexicon.words else usual
            for own, usual in zip(self._marks, MARKS, strict=True)
        )
        words = [word for word in self._labels.of(file).names if word not in (start, end)]
        return sentence_network([start, *words, end], file.logical)

    def _lattice(self, network: Network) -> Lattice:
        call, lattice = self._call, lattice_of(network, self._lexicon)
        variants = [self._as_in_htk(way) for way in cast(list[Written], lattice.variants)]
        return replace(lattice, variants=variants, scales=Scales(call.value("s", 1.0), call.value("p", 0.0)))

    def _as_in_htk(self, way: Written) -> Written:
        """A word with no pronunciation of the dictionary's prints itself."""
        ways = self._lexicon.words.get(way.word, ())
        if not 0 < way.number <= len(ways):
            return way._replace(output=way.word)
        if self._call.has("d"):
            return way._replace(log_prob=math.log(max(ways[way.number - 1].probability, 1e-30)))
        return way

    def _scores(self, lattice: Lattice) -> Array:
        acoustic, pronunciation = (self._call.value(letter, 1.0) - 1 for letter in "ar")
        return (
            lattice.scores() + acoustic * lattice.acoustic + pronunciation * lattice.pronunciation_log_probs()
        )

    def _pruned(self, lattice: Lattice, letter: str) -> Lattice:
        beam, density = (*self._call.values(letter), 0.0, 0.0)[:2]
        most = int(density * lattice.frames[-1] / TICKS_PER_SECOND) or None
        return pruned(lattice, self._scores(lattice), beam, most) if self._call.has(letter) else lattice

    def _expanded(self, lattice: Lattice, path: str) -> Lattice:
        try:
            return self._rescorer(lattice) if self._rescorer else lattice
        except UnusableUtterance as reason:
            raise InputError(f"{reason}. Use a model that has the lattice's words.", path) from None


def _statistics(lattice: Lattice) -> str:
    seconds = lattice.frames[-1] / TICKS_PER_SECOND
    words = {way.word if way else None for way in lattice.spoken()[0]} | {None}
    paths = np.exp(min(paths_of(lattice).forward(np.zeros(lattice.arcs), True)[-1], 700))
    return (
        f"length[s] {seconds:.2f}\nArcsPerSec {lattice.arcs / max(seconds, 0.01):.2f}\n"
        f"nodes {lattice.nodes}\narcs: {lattice.arcs}\n"
        f"max_inDegree {np.bincount(lattice.ends).max()}\nmax_outDegree {np.bincount(lattice.starts).max()}\n"
        f"nWords {len(words)}\nnPaths {paths:e}"
    )
