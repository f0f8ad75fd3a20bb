from dataclasses import replace

import numpy as np
import pytest

from robustam_cli.hmm.statistics import Statistics
from robustam_cli.model.model import Model
from robustam_cli.passes.runner import Runner
from robustam_cli.search.competitors import Arc, with_sentence
from robustam_cli.search.speaker_transforms import SpeakerTransforms
from robustam_cli.training.extended_update import E, extended_update
from robustam_cli.workflows.discriminative import Competing, mmi_stage

from support import speech
from support.models import random_model, renamed


def statistics_of(model, frames, weights):
    """Every Gaussian is given the same frames."""
    sums = Statistics.zeros(model)
    sums.occupancy[:], sums.sums[:], sums.squares[:] = weights.sum(), weights @ frames, weights @ frames**2
    return sums


def test_the_update_is_that_of_the_textbook():
    rng = np.random.default_rng(0)
    model = random_model(rng, hmms=1, states=1, components=1)
    mean, variance = model.means[0], model.variances[0]
    frames = rng.normal(mean + 0.3, np.sqrt(variance), (300, model.dims))
    right, either = rng.uniform(size=(2, 300))
    new = extended_update(
        model, statistics_of(model, frames, right), statistics_of(model, frames, either), tau=50
    )
    weights, damping = right * (1 + 50 / right.sum()) - either, E * either.sum()
    expected = (weights @ frames + damping * mean) / (weights.sum() + damping)
    squares = (weights @ frames**2 + damping * (variance + mean**2)) / (weights.sum() + damping)
    assert new.means[0] == pytest.approx(expected, rel=1e-5)
    assert new.variances[0] == pytest.approx(squares - expected**2, rel=1e-4)


def test_a_far_competitor_cannot_make_a_variance_collapse():
    model = random_model(np.random.default_rng(0), hmms=1, states=1, components=1)
    frames = model.means[0] + np.array([[-1], [1], [30]]) * np.sqrt(model.variances[0])
    right, either = (statistics_of(model, frames, np.array(w)) for w in ([5.0, 5, 0], [5.0, 5, 1]))
    assert (extended_update(model, right, either, tau=0).variances > 0.3 * model.variances).all()


def sentences(arcs, node=0):
    onward = [arc for arc in arcs if arc.start == node]
    return [arc.word + rest for arc in onward for rest in sentences(arcs, arc.end)] if onward else [""]


@pytest.mark.parametrize("said", ["a", "b", "ac", "bc", "acd", "ddddddd"])
def test_the_transcript_is_among_its_competitors_exactly_once(said):
    arcs = [Arc(0, 1, "a", 0), Arc(0, 2, "b", 0), Arc(1, 2, "c", 0), Arc(2, 3, "", 0)]
    whole = with_sentence(arcs, said, lambda _: 0)
    assert sorted(sentences(whole)) == sorted({"ac", "b", said})
    assert all(arc.start < arc.end for arc in whole)


def confusable():
    rng = np.random.default_rng(0)
    true = renamed(random_model(rng, components=1, spread=0.7), *"abcd")
    said = [rng.choice(list("abcd"), 3).tolist() for _ in range(40)]
    examples = [([name.upper() for name in names], speech.draw_frames(rng, true, names)) for names in said]
    corpus = speech.corpus_of(true, examples, speech.lexicon_of(A="a", B="b", C="c", D="d"))
    wrong = replace(true, means=true.means + rng.normal(0, 0.4, true.means.shape))
    return true, wrong, corpus


def test_competitors_are_found_however_long_the_corpus_is():
    _, wrong, corpus = confusable()

    def links(factor):
        counts = dict.fromkeys("ABCD", 30 * factor)
        job = Competing(
            corpus, Model(wrong), corpus.lexicon, counts, 40 * factor, SpeakerTransforms({}), 15, 0
        )
        return [len(found.denominator.links) - len(found.numerator.links) for _, found in job.run(Runner(1))]

    assert min(links(1)) > 0
    assert sum(links(300)) == pytest.approx(sum(links(1)), rel=0.1)


def test_every_pass_makes_the_transcripts_likelier_than_their_competitors():
    true, wrong, corpus = confusable()
    model, figures, _ = mmi_stage(speech.pass_of(wrong, corpus), Runner(1), passes=3)
    assert (np.diff([*figures["objectives"], 0]) > 0).all()
    assert abs(model.hmms.means - true.means).mean() < abs(wrong.means - true.means).mean()
