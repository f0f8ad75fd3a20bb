"""Seeded audio, and the measure by which features are compared."""

import numpy as np
import soundfile

from robustam_cli.corpus.io.script import utterance_of
from robustam_cli.features.pipeline import FeaturePipeline


def babble(count=8000, seed=0):
    """Coloured noise that swells and fades, with a little DC, as 16-bit samples."""
    noise = np.random.default_rng(seed).normal(size=count + 2)
    swell = 1.05 + np.sin(np.arange(count) / 700)
    return (1500 * swell * np.convolve(noise, [1, 0.8, 0.3], "valid") + 40).astype(np.int16)


def write_wav(path, count=8000, seed=0, rate=16000):
    soundfile.write(path, babble(count, seed), rate, subtype="PCM_16")
    return path


def read_features(path, config, span=None, **model):
    return FeaturePipeline(config, **model).read(utterance_of(str(path), span=span))


def deviation(ours, theirs):
    """The largest difference between two sets of features, in standard deviations of its dimension."""
    assert (ours.kind, ours.frames.shape) == (theirs.kind, theirs.frames.shape)
    return (np.abs(ours.frames - theirs.frames) / theirs.frames.std(axis=0)).max()
