"""Speakers who differ from a model in a known way."""

from dataclasses import replace

import numpy as np

from robustam_cli.hmm.statistics import Statistics

from support.speech import corpus_of, draw_frames


def exact_statistics(model, occupancy, means, variances):
    """What `occupancy` frames with exactly these means and variances would give."""
    count = np.broadcast_to(np.asarray(occupancy, float), model.gaussians).copy()
    means = means.astype(float)
    sums, squares = count[:, None] * means, count[:, None] * (variances + means**2)
    return replace(Statistics.zeros(model), occupancy=count, sums=sums, squares=squares)


def random_matrix(rng, dims, sizes=None, scale=0.1):
    """[A b] near the identity, with blocks of these sizes."""
    blocks = np.repeat(np.arange(len(sizes or [dims])), sizes or [dims])
    allowed = np.column_stack([blocks[:, None] == blocks, np.ones(dims)])
    return np.eye(dims, dims + 1) + allowed * rng.normal(0, scale, allowed.shape)


def speakers_corpus(rng, model, matrices, utterances=10, length=8):
    """Each speaker's frames x are such that Ax + b, with their own of `matrices`, is drawn from the model."""
    examples, names = [], []
    for _ in range(utterances):
        for name, matrix in matrices.items():
            labels = list(map(str, rng.choice(list(model.logical), length)))
            frames = (draw_frames(rng, model, labels) - matrix[:, -1]) @ np.linalg.inv(matrix[:, :-1]).T
            examples.append((labels, frames))
            names.append(name)
    corpus = corpus_of(model, examples)
    return replace(corpus, speakers=dict(zip(corpus.utterances, names, strict=True)))
