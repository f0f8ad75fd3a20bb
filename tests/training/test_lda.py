from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg

from robustam_cli.base import plain
from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.features.io.parameters import write_parameters
from robustam_cli.features.kind import USER
from robustam_cli.features.pipeline import FeaturePipeline
from robustam_cli.features.settings import spliced
from robustam_cli.model.directory import load_model, save_model
from robustam_cli.passes.accumulation import Paired, accumulate, accumulate_groups, gatherer
from robustam_cli.passes.phone_means import Candidates
from robustam_cli.passes.runner import Runner
from robustam_cli.passes.scatter import ScatterShape
from robustam_cli.training.lda import covariances, estimate_lda
from robustam_cli.training.lda_choice import choose
from robustam_cli.training.reestimate import Schedule, reestimate
from robustam_cli.workflows.projecting import projected

from support import speech
from support.models import random_model


def scatter_of(frames, classes, weights=1.0):
    count = classes.max() + 1
    scatter = ScatterShape(frames.shape[1]).zeros(
        random_model(np.random.default_rng(0), hmms=count, states=1)
    )
    scatter.add_weighted(frames, np.arange(count), (classes == np.arange(count)[:, None]) * weights)
    return scatter


@pytest.mark.parametrize("seed", range(4))
def test_lda_solves_the_generalised_eigenproblem(seed):
    rng = np.random.default_rng(seed)
    classes, weights = rng.integers(6, size=900), rng.uniform(0.1, 1, 900)
    frames = (rng.normal(size=(6, 7))[classes] + rng.normal(size=(900, 7))) @ rng.normal(size=(7, 7)) + 5
    means = np.array([np.average(frames[classes == c], 0, weights[classes == c]) for c in range(6)])[classes]
    within, between = (np.cov(each.T, aweights=weights, bias=True) for each in (frames - means, means))
    expected = scipy.linalg.eigh(between, within)[1][:, ::-1][:, :3].T
    found = estimate_lda(scatter_of(frames, classes, weights), 3, smoothing=0)
    assert abs(found @ within @ expected.T) == pytest.approx(np.eye(3), abs=1e-6)


def test_columns_that_are_constant_or_repeated_do_no_harm():
    rng = np.random.default_rng(0)
    classes = rng.integers(3, size=500)
    column = classes + rng.normal(size=500)
    scatter = scatter_of(np.column_stack([column, column, np.zeros(500)]), classes)
    matrix = estimate_lda(scatter, 1)
    assert matrix @ covariances(scatter)[0] @ matrix.T == pytest.approx(1, abs=0.01)
    with pytest.raises(InputError, match="3 dimensions cannot be projected to 4"):
        estimate_lda(scatter, 4)


def test_the_scatter_agrees_with_the_statistics_of_baum_welch(monkeypatch):
    rng = np.random.default_rng(1)
    model = random_model(rng, components=1)
    corpus = speech.draw_corpus(rng, model, utterances=2, length=60)
    monkeypatch.setattr("robustam_cli.passes.scatter.AT_ONCE", 100)
    statistics = speech.accumulate(model, corpus)
    scatter = speech.accumulate(model, corpus, accumulator=ScatterShape(4, blocks=2))
    assert scatter.counts == pytest.approx(statistics.state_occupancy(model), rel=1e-4)
    assert scatter.sums == pytest.approx(statistics.sums, rel=1e-3, abs=0.1)
    assert scatter.block(1).products[0].diagonal() == pytest.approx(statistics.squares.sum(0)[2:], rel=1e-4)


@pytest.fixture
def hidden(tmp_path):
    """A model's own frames, and files that hide them among noise by a planted rotation."""
    rng = np.random.default_rng(2)
    model = random_model(rng, components=1, dims=3, spread=3)
    corpus, rotation = (
        speech.draw_corpus(rng, model, utterances=120),
        np.linalg.qr(rng.normal(size=(9, 9)))[0],
    )
    files = {u: u._replace(path=str(tmp_path / u.path)) for u in corpus.utterances}
    for utterance, other in files.items():
        own = corpus.read(utterance)
        frames = np.hstack([own.frames, rng.normal(0, 9, (len(own.frames), 6))]) @ rotation
        write_parameters(other.path, replace(own, frames=frames.astype(np.float32)))
    return speech.pass_of(model, corpus), files, rotation


def test_a_model_is_carried_over_to_other_features_and_finds_the_planted_space(hidden):
    aligned, files, rotation = hidden
    model, _ = projected(aligned, Paired(FeaturePipeline(Config()), files), 3, Runner(2))
    unrotated = model.hmms.input_transform.matrix @ rotation.T
    assert abs(unrotated[:, 3:]).max() < 0.03 * abs(unrotated[:, :3]).max()
    assert model.hmms.means == pytest.approx(aligned.model.hmms.means @ unrotated[:, :3].T, abs=0.5)


def test_a_spliced_model_trains_and_is_stored_whole(hidden, tmp_path):
    aligned, files, _ = hidden
    wide = Paired(FeaturePipeline(spliced(Config(), 1, USER)), files)
    model, _ = projected(aligned, wide, 4, Runner(1))
    save_model(tmp_path / "model", model)
    plain.save(tmp_path / "job", "job", load_model([tmp_path / "model"]))
    model = plain.load(tmp_path / "job", "job")
    assert model.hmms.input_transform.matrix.shape == (4, 27)
    transcripts = {files[u]: words for u, words in aligned.corpus.transcripts.items()}
    corpus = replace(aligned.corpus, utterances=list(files.values()), transcripts=transcripts, held={})
    gather = gatherer(replace(aligned, model=model, corpus=corpus), Runner(1))
    trained = reestimate(model.hmms, gather, Schedule(most=2, fewest=2, tolerance=0))
    assert trained.model.input_transform == model.hmms.input_transform
    assert trained.passes[1].per_frame > trained.passes[0].per_frame > -7


def test_other_features_of_another_length_are_skipped_by_name(hidden):
    aligned, files, _ = hidden
    first = aligned.corpus.utterances[0]
    wide = Paired(FeaturePipeline(Config()), files | {first: files[first]._replace(span=(0, 1))})
    tally = accumulate(replace(aligned, accumulator=ScatterShape(9), paired=wide), Runner(1)).tally
    assert [name for name, _ in tally.skipped] == [first.name]
    assert "other features have 2" in tally.skipped[0][1]


@pytest.mark.parametrize(("informative", "expected"), [([0, 1, 0], (1, False)), ([1, 0, 3], (0, True))])
def test_held_out_phones_choose_the_candidate_that_holds_the_classes(informative, expected):
    """Two candidates of three columns, and three more that may be joined to either."""
    rng = np.random.default_rng(3)
    model = random_model(rng, hmms=8, components=1, dims=9, spread=1)
    model = model.with_gaussians(model.means * np.repeat(informative, 3), np.ones_like(model.variances))
    corpus = speech.draw_corpus(rng, model, utterances=150)
    candidates = Candidates(np.array([[0, 1, 2, 6, 7, 8], [3, 4, 5, 6, 7, 8]]))
    job = speech.pass_of(model, corpus, viterbi=True, accumulator=candidates).grouped(corpus.folds(3))
    choice = choose(accumulate_groups(job, Runner(1)), 3, [3, 6], 0.01)
    assert (choice.candidate, choice.joins) == expected
    assert choice.errors < 0.7
