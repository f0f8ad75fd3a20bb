"""A word lattice: the paths that came near the best, with their scores kept apart."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from robustam_cli.base.arrays import Array

SILENT = -1  # what an arc says if it says no word


class Spoken(Protocol):
    """One way to say a word."""

    @property
    def word(self) -> str: ...
    @property
    def output(self) -> str: ...  # empty for a word that is not printed
    @property
    def models(self) -> tuple[str, ...]: ...
    @property
    def log_prob(self) -> float: ...


class Variants(Protocol):
    def __getitem__(self, index: int, /) -> Spoken: ...


class Scales(NamedTuple):
    lm_scale: float
    word_penalty: float


@dataclass(frozen=True, eq=False)
class Lattice:
    """Paths run from node 0 to the last node. Every arc leads to a higher node; arcs come in any order."""

    frames: Array  # [nodes] how many frames lie before each; never falling
    starts: Array  # [arcs] nodes
    ends: Array  # [arcs]
    said: Array  # [arcs] into `variants`, or SILENT
    acoustic: Array  # [arcs] log-likelihoods, with transitions and without the pronunciation's probability
    log_probs: Array  # [arcs] of the grammar: natural, and not scaled
    variants: Variants  # may hold more than the arcs use
    scales: Scales  # of the search
    phones: Array | None = None  # [arcs] its HMMs' names, durations and scores, as SLF spells them

    @property
    def nodes(self) -> int:
        return len(self.frames)

    @property
    def arcs(self) -> int:
        return len(self.starts)

    def copying(self, arcs: Array, frames: Array, starts: Array, ends: Array) -> "Lattice":
        """Copies of these arcs between other nodes. In place of an arc, SILENT makes one that holds nothing."""
        said, acoustic, log_probs = (
            np.append(column, empty)[arcs]
            for column, empty in ((self.said, SILENT), (self.acoustic, 0), (self.log_probs, 0))
        )
        phones = None if self.phones is None else np.append(self.phones, "")[arcs]
        return Lattice(frames, starts, ends, said, acoustic, log_probs, self.variants, self.scales, phones)

    def spoken(self) -> tuple[list[Spoken | None], Array]:
        """The variants in use, with None for no word, and each arc's place among them."""
        used, places = np.unique(self.said, return_inverse=True)
        return [None if index == SILENT else self.variants[index] for index in used.tolist()], places

    def pronunciation_log_probs(self) -> Array:
        variants, places = self.spoken()
        return np.array([variant.log_prob if variant else 0.0 for variant in variants])[places]

    def scores(self, scales: Scales | None = None) -> Array:
        """What each arc adds to a path. Sentence marks pay the penalty, as any word does."""
        lm_scale, penalty = scales or self.scales
        fixed = self.acoustic + self.pronunciation_log_probs()
        return fixed + lm_scale * self.log_probs + penalty * (self.said != SILENT)
