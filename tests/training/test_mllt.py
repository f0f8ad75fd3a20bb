from dataclasses import replace

import numpy as np
import pytest

from robustam_cli.hmm.gaussian_tree import GaussianTree
from robustam_cli.passes.cross_products import CrossProductShape
from robustam_cli.training.hlda import estimate_hlda
from robustam_cli.training.mllt import estimate_mllt, rotated, scatters

from support import speech
from support.models import random_model


def products_of(model, corpus):
    tree = GaussianTree.of_classes(np.zeros(model.gaussians, int))
    shape = CrossProductShape(model, tree, [np.arange(model.dims, dtype=np.int32)[None]])
    return speech.accumulate(model, corpus, accumulator=shape)


def test_the_scatters_are_those_of_a_single_gaussian_in_closed_form():
    rng = np.random.default_rng(0)
    model = random_model(rng, hmms=1, states=1, components=1)
    frames = rng.normal(size=(40, model.dims)).astype(np.float32)
    found = scatters(products_of(model, speech.corpus_of(model, [(list(model.logical), frames)])))
    centred = frames - model.means[0]
    assert found == pytest.approx(centred.T @ centred / model.variances[0][:, None, None], rel=1e-3, abs=1e-2)


@pytest.mark.parametrize("seed", range(2))
def test_a_planted_rotation_is_undone_and_the_likelihood_rises(seed):
    rng = np.random.default_rng(seed)
    true = random_model(rng, components=1, spread=8.0)
    true = true.with_gaussians(true.means, np.exp(rng.uniform(-1.5, 1.5, true.means.shape)))
    mixing = np.eye(true.dims) + 0.2 * rng.normal(size=(true.dims, true.dims))
    drawn = speech.draw_corpus(rng, true, utterances=30, length=40)

    def mapped(matrix):
        return replace(
            drawn, held={u: replace(f, frames=np.float32(f.frames @ matrix.T)) for u, f in drawn.held.items()}
        )

    model = true.with_gaussians(true.means @ mixing.T, true.variances)
    products = products_of(model, mapped(mixing))
    matrix = estimate_mllt(scatters(products), products.tally.frames)
    assert matrix @ mixing == pytest.approx(np.eye(true.dims), abs=0.06)
    after = speech.accumulate(rotated(model, matrix), mapped(matrix @ mixing)).tally.per_frame
    assert after + np.linalg.slogdet(matrix)[1] > products.tally.per_frame + 0.05


def test_hlda_finds_the_planted_useful_directions():
    rng = np.random.default_rng(0)
    true = random_model(rng, components=1, spread=8.0)
    useful, mixing = np.array([1, 0, 1, 0], bool), np.eye(4) + 0.05 * rng.normal(size=(4, 4))
    true = true.with_gaussians(true.means * useful, np.exp(rng.uniform(-1.5, 1.5, true.means.shape) * useful))
    drawn = speech.draw_corpus(rng, true, utterances=30, length=40)
    held = {u: replace(f, frames=np.float32(f.frames @ mixing.T)) for u, f in drawn.held.items()}
    products = products_of(
        true.with_gaussians(true.means @ mixing.T, true.variances), replace(drawn, held=held)
    )
    matrix, kept = estimate_hlda(products, np.cov(np.vstack([f.frames for f in held.values()]).T), 2)
    assert kept.tolist() == [0, 2]
    undone = matrix @ mixing
    assert undone[kept] == pytest.approx(np.eye(4)[kept], abs=0.04)
    assert abs(undone[~useful][:, useful]).max() < 0.1 * abs(mixing[~useful][:, useful]).max()
