"""Our models and labels beside HTK's."""

import re
from pathlib import Path

import numpy as np

from robustam_cli.corpus.io.labels import read_labels
from robustam_cli.hmm.io.mmf_reader import read_mmfs
from robustam_cli.hmm.io.occupancies import read_occupancies


def components_by_name(model, names):
    states = [state for name in names for state in model.hmm_states[model.logical[name]]]
    return model.components_of(np.array(states))


def assert_close(ours, theirs, stats=None, tolerance=0.01):
    """Where the `stats` file gives a Gaussian 10 frames or more; with none, everywhere."""
    names = list(theirs.logical)
    mine, other = components_by_name(ours, names), components_by_name(theirs, names)
    if stats:
        seen = (read_occupancies(stats, theirs)[theirs.component_states] * theirs.weights)[other] >= 10
        assert seen.mean() > 0.8
        mine, other = mine[seen], other[seen]
    a, b = ours.component_gaussians[mine], theirs.component_gaussians[other]
    assert (np.abs(ours.means[a] - theirs.means[b]) / np.sqrt(theirs.variances[b])).max() < tolerance
    np.testing.assert_allclose(ours.variances[a], theirs.variances[b], rtol=3 * tolerance)
    np.testing.assert_allclose(ours.weights[mine], theirs.weights[other], atol=tolerance)
    for name in names:
        matrices = (model.transitions_of(model.logical[name]) for model in (ours, theirs))
        np.testing.assert_allclose(*matrices, atol=tolerance)


def entries(path):
    return {name: entry.labels for name, entry in read_labels([path]).by_name().items()}


def same_sentences(first, second):
    ours, theirs = (
        {name: [label.name for label in labels] for name, labels in entries(path).items()}
        for path in (first, second)
    )
    assert ours.keys() == theirs.keys()
    return sum(ours[name] == theirs[name] for name in theirs)


def model_in(folder, hmm_list):
    return read_mmfs([Path(folder, "macros"), Path(folder, "hmmdefs")], hmm_list)


def macro_uses(path):
    """The macros that each definition of a text MMF uses, in order. The order of definitions is left out."""
    text = Path(path).read_text()
    hmms = re.findall(r'~h "([^"]+)"(.*?)<ENDHMM>', text, re.DOTALL)
    uses = {name: re.findall(r'~\w "[^"]+"', body) for name, body in hmms}
    return uses, set(re.findall(r'~\w "[^"]+"', text))
