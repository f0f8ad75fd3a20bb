from dataclasses import replace

import numpy as np
import pytest
from scipy.special import logsumexp

from robustam_cli.base.config import Config
from robustam_cli.features.kind import ParameterKind
from robustam_cli.hmm.editing import hmm_parts, with_hmms
from robustam_cli.hmm.io.accumulator import read_accumulator, write_accumulator
from robustam_cli.hmm.priors import Priors
from robustam_cli.hmm.statistics import Statistics
from robustam_cli.model.directory import load_model, save_model
from robustam_cli.model.model import Model

from support.contexts import draw_moments, planted_leaf, triphones
from support.files import put
from support.models import random_model, renamed
from support.oracles import state_scores
from support.sources import another_source, in_reverse, mixed_corpus
from support.speech import accumulate, draw_corpus, save_corpus

RNG = np.random.default_rng(0)
A = random_model(RNG, dims=8, spread=3)
B = another_source(RNG, A, components=3)


@pytest.fixture
def sources(here):
    save_model(here / "a", Model(A))
    save_model(here / "b", Model(in_reverse(B)))
    return "a", "b"


def speech(here, weights, utterances=250):
    return save_corpus(mixed_corpus(np.random.default_rng(1), [A, B], weights, utterances), here / "speech")


def hmms(folder):
    return load_model([folder]).hmms


def test_frames_drawn_20_to_80_give_those_weights(robustam, here, sources):
    found = robustam("interp-weights", *sources, *speech(here, [0.2, 0.8]), "-o", "w")
    assert np.allclose(found["weights"], [0.2, 0.8], atol=0.02)
    assert np.diff(found["history"]).min() >= 0
    made = robustam("interp-models", *sources, "--weights", "w", "-o", "both")
    assert np.allclose(made["weights"], found["weights"], atol=1e-6)


def test_each_phone_gets_its_own_weights_drawn_towards_the_overall_ones(robustam, here, sources):
    truth = {"a": [1, 0], "b": [0, 1], "c": [0.5, 0.5], "d": [0.5, 0.5]}
    found = robustam("interp-weights", *sources, *speech(here, truth), "--per", "phone", "-o", "w")["phones"]
    assert 0.9 < found["a"][0] < 0.99
    assert 0.01 < found["b"][0] < 0.1
    assert abs(found["c"][0] - 0.5) < 0.05


def test_the_written_model_has_the_weighted_sum_of_the_densities(robustam, here, sources):
    robustam("interp-models", *sources, "--weights", "1,4", "-o", "both")
    frames = np.random.default_rng(2).normal(0, 3, (10, 8))
    expected = logsumexp([state_scores(model, frames) for model in (A, B)], axis=0, b=[[[0.2]], [[0.8]]])
    assert np.allclose(state_scores(hmms(here / "both"), frames), expected, atol=1e-3)
    assert (
        robustam("interp-models", *sources, "--weights", "1,4", "--max-gaussians", 3, "-o", "small")[
            "gaussians"
        ]
        == 3 * A.states
    )


@pytest.mark.parametrize("cap", [(), ("--max-gaussians", 4)])
def test_a_speakers_own_weights_raise_the_likelihood(robustam, here, sources, cap):
    robustam("interp-models", *sources, "--weights", "0.9,0.1", *cap, "-o", "both")
    robustam("interp-models", *sources, "--weights", "0.02,0.98", *cap, "-o", "ideal")
    data = "-S", speech(here, [0, 1], 100)[1], "--speaker-mask", "*/%*.usr", "-o", "rec"
    data += "--dict", put(here / "dict", "A a\nB b\nC c\nD d\n")
    plain, adapted, ideal = (
        robustam("decode", "-H", *model, *data)["loglike_per_frame"]
        for model in (["both"], ["both", "--adapt", "interpolation"], ["ideal"])
    )
    assert adapted - plain > 0.6 * (ideal - plain) > 0.3


def test_adaptation_needs_the_model_as_it_was_interpolated(robustam, here, sources):
    data = "-S", speech(here, [0, 1], 2)[1], "--dict", put(here / "dict", "A a\n"), "-o", "rec"
    call = "decode", "--adapt", "interpolation", *data, "-H"
    assert "interp-models" in robustam.fails(*call, "a")
    robustam("interp-models", *sources, "--weights", "1,1", "-o", "both")
    assert robustam("inspect", "both/shares")["weights"] == [0.5, 0.5]
    shares = (here / "both/shares").read_text()
    put(here / "both/shares", shares.replace('["a", 2', '["a", 3'))
    assert "damaged" in robustam.fails(*call, "both")
    save_model(here / "both", Model(B))
    assert "has changed" in robustam.fails(*call, "both")


def test_weights_from_hypotheses_are_near_those_from_transcripts(robustam, here, sources):
    data = speech(here, [0.3, 0.7], 60)
    dictionary = put(here / "dict", "a a\nb b\nc c\nd d\n")
    robustam("make-lm", data[3], "--dict", dictionary, "-o", "lm")
    true = robustam("interp-weights", *sources, *data, "-o", "w")
    guessed = robustam("interp-weights", *sources, *data[:2], "--dict", dictionary, "--lm", "lm", "-o", "w")
    assert np.allclose(guessed["weights"], true["weights"], atol=0.05)
    assert robustam("inspect", "w")["sources"] == 2


TIED = with_hmms(A, hmm_parts(A) | {"b": ((0, 4, 5), 1), "d": ((3, 10, 11), 3), "c": ((6, 7, 9), 2)})


@pytest.mark.parametrize(
    ("other", "difference"),
    [
        (Model(renamed(A, "a", "b", "x", "d")), 'has no HMM "c"'),
        (Model(TIED), 'ties state 2 of "b" to state 2 of "a", but a does not'),
        (Model(random_model(RNG, dims=8, states=2)), 'has 2 emitting states in "a", but a has 3'),
        (Model(random_model(RNG, dims=6)), "6 values a frame"),
        (Model(replace(A, kind=ParameterKind("PLP"))), "is for PLP"),
        (Model(A, Config.of(TARGETRATE=50000)), "shift is 50000"),
        (Model(A, Config.of(DELTAWINDOW=3)), "DELTAWINDOW"),
    ],
)
def test_models_that_differ_are_refused_with_the_difference(robustam, here, other, difference):
    save_model(here / "a", Model(A, Config.of(TARGETRATE=100000)))
    save_model(here / "b", other)
    for call in (("interp-models", "--weights", "1,1"), ("interp-weights", "-S", "s", "-I", "i")):
        message = robustam.fails(*call, "a", "b", "-o", "new")
        assert difference in message
        assert "robustam reestimate" in message
    assert not (here / "new").exists()


@pytest.fixture(params=[None, Priors({}, 1.0)], ids=["ml", "map"])
def parts(request, here):
    save_model(here / "m", Model(A, priors=request.param))
    rng = np.random.default_rng(3)
    found = [accumulate(A, draw_corpus(rng, model, count)) for model, count in ((A, 20), (B, 50))]
    for name, statistics in zip(("a.acc", "b.acc"), found, strict=True):
        write_accumulator(here / name, A, statistics)
    return found


def test_equal_weights_pool_and_a_weight_of_zero_leaves_a_source_out(robustam, here, parts):
    def updated(*arguments):
        robustam("update", "-H", "m", *arguments, "-o", "new")
        return (here / "new/hmmdefs").read_bytes()

    both = "a.acc", "b.acc"
    assert updated(*both, "--weights", "0.5,0.5") == updated(*both) != updated("a.acc")
    assert updated(*both, "--weights", "1,0") == updated("a.acc")


def test_a_weighted_sum_has_the_weighted_means_and_the_total_occupancy(robustam, here, parts):
    robustam("sum-stats", "-H", "m", "a.acc", "b.acc", "--weights", "0.9,0.1", "-o", "sum.acc")
    (a, b), whole = parts, read_accumulator(here / "sum.acc", A).statistics
    assert np.isclose(whole.occupancy.sum(), a.tally.frames + b.tally.frames, rtol=1e-3)
    scale = (a.tally.frames + b.tally.frames) / (0.9 * a.tally.frames + 0.1 * b.tally.frames)
    for name in ("occupancy", "sums", "squares", "component_counts", "transition_counts"):
        expected = scale * (0.9 * getattr(a, name) + 0.1 * getattr(b, name))
        assert np.allclose(getattr(whole, name), expected, rtol=1e-3, atol=1e-2), name


def test_data_weighting_follows_each_phones_weights(robustam, here, parts):
    put(here / "w", "overall 1 0\nphone b 0 1\n")
    robustam("sum-stats", "-H", "m", "a.acc", "b.acc", "--weights", "w", "-o", "sum.acc")
    expected = np.where(np.isin(A.component_states, A.hmm_states[1]), parts[1].occupancy, parts[0].occupancy)
    assert np.allclose(read_accumulator(here / "sum.acc", A).statistics.occupancy, expected, atol=1e-3)
    put(here / "w", "overall 1 0\nphone B 0 1\n")
    assert "Did you mean b?" in robustam.fails(
        "update", "-H", "m", "a.acc", "b.acc", "--weights", "w", "-o", "x"
    )


@pytest.mark.parametrize(
    ("weights", "complaint"),
    [
        ("-0.2,1.2", "negative"),
        ("1,1,1", "3 weights for 2"),
        ("1", "1 weight for 2"),
        ("nowhere", "no such file"),
    ],
)
def test_every_command_refuses_bad_weights(robustam, here, sources, weights, complaint):
    for name, model in (("a.acc", A), ("b.acc", B)):
        write_accumulator(here / name, A, accumulate(A, draw_corpus(np.random.default_rng(4), model, 2)))
    for call in (
        ("interp-models", *sources),
        ("update", "-H", "a", "a.acc", "b.acc"),
        ("sum-stats", "-H", "a", "a.acc", "b.acc"),
        ("tree-split", "-H", "a", "--stats", "a.acc", "--stats", "b.acc"),
    ):
        assert complaint in robustam.fails(*call, "--weights", weights, "-o", "new")


def test_trees_split_only_on_what_the_weighted_sources_tell_apart(robustam, here):
    rng = np.random.default_rng(5)
    model = triphones(rng)
    save_model(here / "tri", Model(model))
    for name, leaf_of in (("planted.acc", planted_leaf), ("plain.acc", lambda _: 0)):
        moments = draw_moments(rng, model, leaf_of, apart=0)[:, 0]
        statistics = Statistics.zeros(model)
        statistics.occupancy = statistics.component_counts = moments.count
        statistics.sums, statistics.squares = moments.sums, moments.squares
        write_accumulator(here / name, model, statistics)
    questions = put(here / "questions", 'QS "L" { a-*,b-*,c-* }\nQS "R" { *+a,*+d }\n')
    call = (
        "tree-split",
        "-H",
        "tri",
        "--stats",
        "planted.acc",
        "--stats",
        "plain.acc",
        "--questions",
        questions,
    )
    planted, plain = (robustam(*call, "--weights", w, "-o", "tied")["states"] for w in ("0.9,0.1", "0.001,1"))
    assert planted == plain + 2
