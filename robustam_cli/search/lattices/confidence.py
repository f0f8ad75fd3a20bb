"""How likely each recognised word is to be right."""

import numpy as np

from robustam_cli.base.arrays import Array, offsets_of
from robustam_cli.search.decoder import Hypothesis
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
    starts, ends = lattice.frames[lattice.starts], lattice.frames[lattice.ends]
    words = hypothesis.words
    opens, closes = np.array([(word.start, word.end) for word in words], starts.dtype).reshape(-1, 2).T

    # Each arc counts for the words that it overlaps and agrees with, over the frames that it shares with them.
    firsts = np.searchsorted(closes, starts, "right")
    counts = np.maximum(np.searchsorted(opens, ends) - firsts, 0)
    arcs = np.repeat(np.arange(len(counts)), counts)
    owners = firsts[arcs] + np.arange(len(arcs)) - offsets_of(counts)[arcs]
    agrees = outputs[arcs] == np.array([word.variant.output for word in words], outputs.dtype)[owners]
    arcs, owners = arcs[agrees], owners[agrees]
    shared = np.maximum(starts[arcs], opens[owners]), np.minimum(ends[arcs], closes[owners])
    times, places = np.unique(np.concatenate([opens, *shared]), return_inverse=True)
    changes = np.bincount(places[len(words) :], np.append(posteriors[arcs], -posteriors[arcs]), len(times))
    return np.maximum.reduceat(np.cumsum(changes), places[: len(words)]).clip(0, 1) * (closes > opens)
