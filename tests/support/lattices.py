"""Random lattices, and all their paths."""

import numpy as np

from robustam_cli.search.lattices.lattice import SILENT, Lattice, Scales
from robustam_cli.search.pronouncer import Variant

VARIANTS = [
    Variant("A", "A", ("a",), -0.2),
    Variant("A", "A", ("a", "b"), -1.5),
    Variant("B", "B", ("b",), 0.0),
    Variant("'EM", "'EM", ("m",), 0.0),
    Variant("PAUSE", "", ("sil",), 0.0),
]


def random_lattice(rng, scales=(20.0, -3.0)):
    """With parallel arcs, variants, a word that is not printed, and arcs that say nothing."""
    nodes = rng.integers(2, 9)
    starts = np.concatenate([np.arange(nodes - 1), rng.integers(0, nodes - 1, rng.integers(0, 2 * nodes))])
    ends = np.concatenate([np.arange(1, nodes), rng.integers(starts[nodes - 1 :] + 1, nodes)])
    order = rng.permutation(len(starts))
    starts, ends = starts[order], ends[order]
    frames = np.concatenate([[0], np.cumsum(rng.choice([0, 3, 7, 12], nodes - 1))])
    lengths = frames[ends] - frames[starts]
    said = np.where(lengths > 0, rng.integers(0, len(VARIANTS), len(starts)), SILENT)
    acoustic = np.where(lengths > 0, rng.normal(-60 * lengths, 20), 0)
    return Lattice(
        frames, starts, ends, said, acoustic, rng.uniform(-3, 0, len(starts)), VARIANTS, Scales(*scales)
    )


def all_paths(lattice, node=0):
    if node == lattice.nodes - 1:
        return [[]]
    leaving = np.flatnonzero(lattice.starts == node).tolist()
    return [[arc, *rest] for arc in leaving for rest in all_paths(lattice, lattice.ends[arc])]


def path_score(lattice, path, scales=None):
    scale, penalty = scales or lattice.scales
    words = [lattice.variants[lattice.said[arc]] for arc in path if lattice.said[arc] != SILENT]
    fixed = lattice.acoustic[path].sum() + sum(word.log_prob for word in words)
    return fixed + scale * lattice.log_probs[path].sum() + penalty * len(words)


def sentence(lattice, path):
    outputs = (lattice.variants[lattice.said[arc]].output for arc in path if lattice.said[arc] != SILENT)
    return tuple(filter(None, outputs))
