"""Triphones whose states are drawn from known trees."""

from itertools import product

import numpy as np

from robustam_cli.hmm.context import Context
from robustam_cli.hmm.moments import Moments
from robustam_cli.hmm.trees import Question
from robustam_cli.tying.clone import clone

from support.models import random_model

PHONES = "abcdef"
CLASSES = ["abc", "ab", "ad", "cf", "bdf", *PHONES]
QUESTIONS = [
    Question(f"{side}_{members}", tuple(map(pattern.format, members)))
    for side, pattern in (("L", "{}-*"), ("R", "*+{}"))
    for members in CLASSES
]


def triphones(rng, centres="ab", **shape):
    """Every context of the `centres`, and the other phones alone."""
    monophones = random_model(rng, hmms=len(PHONES), **{"states": 1, "components": 1, **shape})
    return clone(monophones, [str(Context(*parts)) for parts in product(PHONES, centres, PHONES)])


def planted_leaf(name):
    """The tree of "a" asks L_abc, and if so R_ad. No other phone depends on its context."""
    left, phone, right = Context.parse(name)
    return 0 if phone != "a" or left not in "abc" else 1 if right in "ad" else 2


def draw_moments(rng, model, leaf_of, shift=4.0, apart=2.0, folds=1, rare=False):
    """[states, folds], for HMMs of one state. A leaf moves the mean by `shift` deviations in two dimensions."""
    centres = dict(zip(PHONES, rng.normal(0, apart, (len(PHONES), model.dims)), strict=True))
    values = np.zeros((model.states, folds, 1 + 2 * model.dims))
    for name, (state,) in zip(model.hmm_names, model.hmm_states, strict=True):
        count = int(np.exp(rng.uniform(0, np.log(600)))) if rare else 150
        frames = rng.normal(centres[Context.parse(name).phone], 1, (count, model.dims))
        frames[:, :2] += shift * leaf_of(name)
        fold_of = rng.integers(folds, size=count)
        values[state] = [Moments.of_frames(frames[fold_of == fold]).values for fold in range(folds)]
    return Moments(values)


def partition(names, key):
    groups = {}
    for name in names:
        groups.setdefault(key(name), set()).add(name)
    return {frozenset(group) for group in groups.values()}


def states_of(model, name):
    return model.hmm_states[model.logical[name]]
