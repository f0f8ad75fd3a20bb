from dataclasses import replace

import numpy as np
import pytest

from robustam_cli.hmm.statistics import Statistics
from robustam_cli.model.model import Model
from robustam_cli.passes.contrast import Contrast, Objective, weigh
from robustam_cli.passes.runner import Runner
from robustam_cli.search.competitors import Arc, accuracies, rivals_of
from robustam_cli.search.speaker_transforms import SpeakerTransforms
from robustam_cli.training.extended_update import Smoothing, extended_update
from robustam_cli.workflows.discriminative import Competing, Discrimination, discriminative_stage

from support import speech
from support.lattices import all_paths, random_lattice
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
    sides = towards, away, said = rng.uniform(size=(3, 300))
    new = extended_update(
        model, Contrast(*(statistics_of(model, frames, w) for w in sides)), Smoothing(tau=50)
    )
    weights, damping = towards - away + 50 * said / said.sum(), 2 * away.sum()
    expected = (weights @ frames + damping * mean) / (weights.sum() + damping)
    squares = (weights @ frames**2 + damping * (variance + mean**2)) / (weights.sum() + damping)
    assert new.means[0] == pytest.approx(expected, rel=1e-5)
    assert new.variances[0] == pytest.approx(squares - expected**2, rel=1e-4)


def test_a_far_competitor_cannot_make_a_variance_collapse():
    model = random_model(np.random.default_rng(0), hmms=1, states=1, components=1)
    frames = model.means[0] + np.array([[-1], [1], [30]]) * np.sqrt(model.variances[0])
    right, either = (statistics_of(model, frames, np.array(w)) for w in ([5.0, 5, 0], [5.0, 5, 1]))
    new = extended_update(model, Contrast(right, either, right), Smoothing(tau=0))
    assert (new.variances > 0.3 * model.variances).all()


def test_the_new_weights_maximise_their_auxiliary_function():
    rng = np.random.default_rng(0)
    model = random_model(rng, hmms=1, states=1, components=3)
    sums = Contrast.zeros(model)
    for side in sums.sides:
        side.component_counts[:] = rng.uniform(20, 50, 3)
    new = extended_update(model, sums, Smoothing(weight_tau=0), "w").weights

    def gain(weights):
        return (
            np.log(weights) @ sums.numerator.component_counts
            - weights / model.weights @ sums.denominator.component_counts
        )

    assert new.sum() == pytest.approx(1)
    assert gain(new) >= gain(rng.dirichlet(np.ones(3), 5000)).max()


def test_a_phone_scores_by_what_it_covers():
    said = np.array([[0, 0, 10], [1, 10, 20]])
    phones = np.array([[0, 0, 10], [0, 0, 5], [1, 0, 10], [2, 6, 18], [3, 0, 20], [0, 30, 40]])
    assert accuracies(phones, said, np.array([0, 1, 2, -1])) == pytest.approx([1, 0, 0, -0.2, 0, -1])


@pytest.mark.parametrize(("said", "added"), [("ac", 0), ("b", 0), ("a", 1), ("bc", 1), ("acd", 1)])
def test_the_transcript_is_among_its_competitors_exactly_once(said, added):
    arcs = [Arc(*row, 0, [(0, 0, 1)]) for row in ((0, 1, "a"), (0, 2, "b"), (1, 2, "c"), (2, 3, ""))]
    reference = [Arc(n, n + 1, word, 0, [(0, n, n + 1)]) for n, word in enumerate(said)]
    assert len(rivals_of(reference, arcs, np.array([0])).denominator.starts) == len(arcs) + added


@pytest.mark.parametrize("objective", [Objective("mmi", 0.3, 0.5), Objective("mpe", 0.3)])
@pytest.mark.parametrize("seed", range(5))
def test_the_weights_are_the_gradient_of_the_objective_over_all_paths(objective, seed):
    rng = np.random.default_rng(seed)
    lattice = random_lattice(rng)
    spans = zip(lattice.starts.tolist(), lattice.ends.tolist(), lattice.log_probs, strict=True)
    arcs = [Arc(start, end, "", log_prob, [(rng.integers(3), start, end)]) for start, end, log_prob in spans]
    paths = all_paths(lattice)
    rivals = rivals_of([arcs[arc] for arc in paths[-1]], arcs, np.arange(3))
    places, scores = rivals.denominator.places, rng.normal(0, 3, len(rivals.phones))

    def value(scaled):
        right = np.array([rivals.accuracies[places[path]].sum() for path in paths])
        totals = np.array([(lattice.log_probs[path] + scaled[places[path]]).sum() for path in paths])
        chances = np.exp(totals - objective.boost * right)
        return (
            chances @ right / chances.sum()
            if objective.name == "mpe"
            else np.log(chances[-1] / chances.sum())
        )

    weighed, scaled = weigh(rivals, scores, objective), objective.acoustic_scale * scores
    slopes = [(value(scaled + step) - value(scaled - step)) / 2e-5 for step in 1e-5 * np.eye(len(scores))]
    assert weighed.numerator - weighed.denominator == pytest.approx(slopes, abs=1e-6)
    assert (weighed.accuracy if objective.name == "mpe" else weighed.log_posterior) == pytest.approx(
        value(scaled)
    )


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

    def arcs(factor):
        counts = dict.fromkeys("ABCD", 30 * factor)
        job = Competing(corpus, Model(wrong), corpus.lexicon, counts, 40 * factor, SpeakerTransforms({}), 15)
        return [len(found.denominator.starts) for _, found in job.run(Runner(1))]

    assert np.median(arcs(1)) > 4
    assert sum(arcs(300)) == pytest.approx(sum(arcs(1)), rel=0.1)


@pytest.mark.parametrize("objective", ["mmi", "mpe"])
def test_every_pass_raises_the_objective_and_nears_the_true_model(objective):
    true, wrong, corpus = confusable()
    plan = Discrimination(objective, 3, 0.5 * (objective == "mmi"))
    model, figures, _ = discriminative_stage(speech.pass_of(wrong, corpus), plan, Runner(1))
    assert (np.diff(figures["objectives"]) > 0).all()
    assert abs(model.hmms.means - true.means).mean() < abs(wrong.means - true.means).mean()


def test_an_update_that_harms_held_out_speech_is_not_made():
    _, wrong, corpus = confusable()
    muddled = replace(corpus, lexicon=speech.lexicon_of(A="b", B="c", C="d", D="a"))
    held_out = speech.pass_of(wrong, corpus)
    helped = discriminative_stage(held_out, Discrimination(), Runner(1), held_out)
    harmed = discriminative_stage(speech.pass_of(wrong, muddled), Discrimination(), Runner(1), held_out)
    assert helped.figures["passes"] == 4
    assert (harmed.figures["passes"], harmed.model.hmms) == (0, wrong)
