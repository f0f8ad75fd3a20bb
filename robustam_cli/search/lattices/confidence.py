"""How likely each recognised word is to be right."""

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.search.decoder import Hypothesis, Word
from robustam_cli.search.lattices.paths import arc_posteriors, printed

# Frames are far from independent, so a path's score is divided by this many times the language model's scale.
FLATTENING = 1.5
LEAST_SCALE = 15.0  # Acoustic scores need as much flattening where the grammar has no probabilities to scale.


def word_posteriors(hypothesis: Hypothesis) -> Array:
    """For each word, the most that the posteriors of the arcs that print the same add up to at one of its frames."""
    lattice = hypothesis.lattice
    assert lattice
    divisor = FLATTENING * max(lattice.scales.lm_scale, LEAST_SCALE)
    posteriors, outputs = arc_posteriors(lattice, lattice.scores() / divisor), printed(lattice)
    times, ranks = np.unique(lattice.frames, return_inverse=True)
    starts, ends = ranks[lattice.starts], ranks[lattice.ends]

    def posterior(word: Word) -> float:
        first, end = np.searchsorted(times, (word.start, word.end))
        same = np.flatnonzero((starts < end) & (ends > first))
        same = same[outputs[same] == word.variant.output]
        opened, closed = (np.bincount(at[same], posteriors[same], end)[:end] for at in (starts, ends))
        return min(np.cumsum(opened - closed)[first:].max(initial=0), 1.0)

    return np.array([posterior(word) for word in hypothesis.words])
