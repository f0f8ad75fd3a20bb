"""How likely each recognised word is to be right."""

import numpy as np

from robustam_cli.lattices.paths import arc_posteriors, printed
from robustam_cli.model.arrays import Array
from robustam_cli.search.decoder import Hypothesis

# Frames are far from independent, so scores are divided by the language model's scale, or at least by this.
LEAST_DIVISOR = 15.0


def word_posteriors(hypothesis: Hypothesis) -> Array:
    """For each word, the posterior that the same is being printed at a frame, averaged over its frames."""
    lattice = hypothesis.lattice
    if not lattice:
        return np.zeros(len(hypothesis.words))
    posteriors = arc_posteriors(lattice, lattice.scores() / max(lattice.scales.lm_scale, LEAST_DIVISOR))
    outputs = np.array(printed(lattice), object)
    starts, ends = lattice.frames[lattice.starts], lattice.frames[lattice.ends]

    def posterior(output: str, start: int, end: int) -> float:
        same = outputs == output
        shared = np.minimum(ends[same], end) - np.maximum(starts[same], start)
        return min(posteriors[same] @ np.maximum(shared, 0) / max(end - start, 1), 1.0)

    return np.array([posterior(word.variant.output, word.start, word.end) for word in hypothesis.words])
