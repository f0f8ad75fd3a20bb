"""What the beam of a forced search must not lose."""

import re

import numpy as np
import pytest
from scipy.signal import lfilter

from robustam_cli.hmm.moments import Gaussian
from robustam_cli.search.aligner import Beam
from robustam_cli.training.flat_start import default_prototype, flat_start

from support.front_ends import ours
from support.models import random_model
from support.speech import accumulate, align_first, corpus_of


def test_a_path_at_the_edge_of_the_beam_is_sought_again():
    """Noise fits no transcript, so a narrow beam often ends with some path, and not the best."""
    lost = {"fixed": 0, "widening": 0}
    for seed in range(40):
        rng = np.random.default_rng(seed)
        model = random_model(rng, spread=2)
        corpus = corpus_of(model, [([*"abcd"] * 6, rng.normal(0, 2, (200, 4)))])
        best = align_first(model, corpus, Beam(0)).log_likelihood
        for name, beam in ("fixed", Beam(10, 0)), ("widening", Beam(10, 10, 2000)):
            lost[name] += align_first(model, corpus, beam).log_likelihood < best - 0.1
    assert lost["fixed"] >= 20
    assert lost["widening"] <= lost["fixed"] / 2


def flat_log_likelihood(model, hmms, frames):
    """Of zeros under N(0, 1), from the distribution of the time that a chain of states takes."""
    durations = np.eye(1, frames + 1)[0]
    scale = 0.0
    pace = 1.35  # Tilted by pace ** time, the tail that is wanted stays in range.
    for stay in np.tile(np.diag(model.transitions_of(0))[1:-1].astype(float), hmms):
        durations = lfilter([0, (1 - stay) * pace], [1, -stay * pace], durations)
        scale += np.log(durations.max())
        durations /= durations.max()
    return scale + np.log(durations[-1]) - frames * (np.log(pace) + np.log(2 * np.pi) / 2)


def test_a_flat_start_divides_a_long_recording_evenly():
    """The transitions' own pace is three times the recording's, and would leave the first two thirds to `a`."""
    kind = random_model(np.random.default_rng(0)).kind
    model = flat_start(default_prototype(kind, 1), ["a", "b", "c"], Gaussian(np.zeros(1), np.ones(1)))
    names, frames = [*"a" * 200, *"b" * 200, *"c" * 200], np.zeros((13_500, 1))
    corpus = corpus_of(model, [(names, frames)])
    found, exact = (accumulate(model, corpus, beam) for beam in (Beam(), Beam(0)))
    for name in "abc":
        states = [*model.hmm_states[model.logical[name]]]
        assert found.state_occupancy(model)[states].sum() == pytest.approx(4500, rel=0.01)
    assert found.log_likelihood == pytest.approx(exact.log_likelihood, abs=0.1)
    assert exact.log_likelihood == pytest.approx(flat_log_likelihood(model, 600, len(frames)), abs=0.1)


@pytest.mark.parametrize("beam", [("60",), ("60", "60", "1000")], ids=" ".join)
def test_the_same_beam_loses_no_more_than_herests(an4, htk, here, beam):
    """On the model of one pass from a flat start, whose best paths fall furthest behind."""
    data = "-I", an4.reference / "phones0.mlf", "-S", an4.script(here / "some.scp", "train", slice(0, 300))
    call = "HERest", "-T", 1, "-C", an4.config, *data, "-M", "."
    htk(*call, *an4.mmfs("flat"), an4.files("flat")[1], cwd=here)
    (here / "out").mkdir()
    call = *call[:-1], "out", "-t", *beam, "-H", "macros", "-H", "hmmdefs", an4.files("flat")[1]
    theirs, own = (
        float(re.search(r"average log prob per frame = (\S+)", run(*call))[1]) for run in (htk, ours)
    )
    assert own >= theirs
