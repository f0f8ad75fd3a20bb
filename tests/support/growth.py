"""Models grown in memory."""

from dataclasses import replace

import numpy as np

from robustam_cli.growth.decisions import Rules
from robustam_cli.growth.epoch import grow
from robustam_cli.hmm.growth import Growth
from robustam_cli.passes.runner import Runner
from robustam_cli.training.update import update

from support.speech import accumulate, draw_corpus, pass_of


def batch(rng, model, utterances, length=10, speakers=20):
    corpus = draw_corpus(rng, model, utterances, length)
    return replace(corpus, speakers={u: f"s{n % speakers}" for n, u in enumerate(corpus.utterances)})


def trained(truth, corpus, passes=3):
    """A model of `corpus`, trained from the truth, and its occupancies."""
    model = truth
    for _ in range(passes):
        statistics = accumulate(model, corpus)
        model = update(model, statistics)
    return model, Growth.start(statistics.state_occupancy(model))


def epoch_on(model, growth, corpus, **rules):
    return grow(pass_of(model, corpus), growth, Rules(**rules), Runner(1))


def shifted(model, states, deviations):
    """`model` with every mean of these states moved by so many standard deviations."""
    moved = np.zeros((model.gaussians, 1))
    moved[model.component_gaussians[np.isin(model.component_states, states)]] = deviations
    return model.with_gaussians(model.means + moved * np.sqrt(model.variances), model.variances)
