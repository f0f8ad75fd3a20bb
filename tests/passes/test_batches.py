"""A pass's sums depend on neither its threads nor the size of its batches."""

import numpy as np
import pytest

from robustam_cli.base import parallel
from robustam_cli.hmm.scorer import Scorer
from robustam_cli.hmm.statistics import ARRAYS, Posteriors, Statistics
from robustam_cli.passes.accumulation import accumulate_groups
from robustam_cli.passes.runner import Runner
from robustam_cli.search.aligner import Aligner

from support.models import random_model
from support.speech import draw_corpus, graphs_of, pass_of


@pytest.mark.parametrize("share", ["", "sm"], ids=["own Gaussians", "shared Gaussians"])
@pytest.mark.parametrize(("threads", "batch"), [(1, 1), (1, 48), (2, 3), (7, 1), (7, 48)])
def test_the_sums_are_those_of_one_utterance_after_another(monkeypatch, threads, batch, share):
    rng = np.random.default_rng(0)
    model = random_model(rng, components=21, share=share, spread=0.5)
    corpus, scorer = draw_corpus(rng, model, 90), Scorer(model)
    folds = [corpus.utterances[fold::2] for fold in range(2)]
    monkeypatch.setattr(parallel, "LARGEST_BATCH", batch)
    found = accumulate_groups(pass_of(model, corpus).grouped(folds), Runner(threads))

    aligner = Aligner(model, graphs_of(model, corpus))
    for fold, sums in zip(folds, found, strict=True):
        expected = Statistics.zeros(model)
        for utterance in fold:
            features = corpus.read(utterance)
            expected.add(features.frames, Posteriors(aligner.posteriors(scorer, utterance, features), scorer))
        assert sums.tally == expected.tally
        for name in ARRAYS:
            np.testing.assert_array_equal(getattr(sums, name), getattr(expected, name))
