"""Making speakers alike before any search: each gets a warp (VTLN), and loses their own mean and variance."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.corpus.utterance import Features
from robustam_cli.features.kind import ParameterKind

KEY = "SPEAKERNORM"  # in the settings of a model that cannot work without its normaliser
PRIOR_FRAMES = 100.0  # what the usual variance is worth beside a speaker's own
SCORED_FRAMES = 1000


class Voice(NamedTuple):
    """Static values x become `matrix` (x − `mean`) + the usual mean. Differences take only the matrix."""

    warp: float
    mean: Array
    matrix: Array


class Mixture(NamedTuple):
    """Diagonal Gaussians."""

    weights: Array
    means: Array
    variances: Array

    def log_densities(self, frames: Array) -> Array:
        """[Gaussians, frames], with the weights."""
        terms = self.means**2 / self.variances + np.log(2 * np.pi * self.variances)
        factors = np.hstack([self.means / self.variances, -0.5 / self.variances]).astype(np.float32)
        constants = (np.log(self.weights) - 0.5 * terms.sum(axis=1)).astype(np.float32)
        return factors @ np.hstack([frames, frames**2], dtype=np.float32).T + constants[:, None]


@dataclass(frozen=True, eq=False)
class Normaliser:
    """A step of a pipeline. An utterance whose speaker is not among `voices` is measured alone."""

    centres: bool  # whether it stands in for _Z, which the front end then leaves undone
    mean: Array  # [statics] that every speaker is given
    variance: Array  # [statics] likewise
    warps: Array  # [warps] the factors to choose from
    matrices: Array  # [warps, statics, statics]
    speech: Mixture | None = None  # of normalised frames less their mean, which chooses among several warps
    voices: Mapping[str, Voice] = field(default_factory=dict)

    def apply(self, features: Features, speaker: str, name: str) -> Features:
        kind, width = features.kind, len(self.variance)
        if not len(features.frames) or features.frames.shape[1] != width * kind.orders:
            frames = features.frames  # The pipeline reports a wrong width.
        else:
            voice = self.voices.get(speaker) or self.voice_of(features.frames[:, :width])
            matrix = voice.matrix.T.astype(np.float32)
            frames = (features.frames.reshape(-1, width) @ matrix).reshape(features.frames.shape)
            frames[:, :width] += (self.mean - voice.matrix @ voice.mean).astype(np.float32)
        kind = ParameterKind(kind.base, kind.qualifiers | {"Z"}) if self.centres else kind
        return Features(frames, kind, features.period)

    def voice_of(self, statics: Array) -> Voice:
        """The warp under which these frames are likeliest, and the scales that go with it.

        Every warp is scored at the same variance. The Jacobian is left out: it would count the detail that
        a warp pushes past the last cepstrum against it, and draw all warps towards 1.
        """
        mean = statics.mean(axis=0, dtype=np.float64)
        centred = statics - mean
        own = np.sum(self.matrices @ (centred.T @ centred) * self.matrices, axis=2)
        variances = (own + PRIOR_FRAMES * self.variance) / (len(statics) + PRIOR_FRAMES)
        matrices = np.sqrt(self.variance / variances)[:, :, None] * self.matrices
        best = 0
        if self.speech:
            some = spread(centred, SCORED_FRAMES)
            scores = [self.speech.log_densities(some @ each.T).max(axis=0).mean() for each in matrices]
            best = int(np.argmax(scores))
        return Voice(float(self.warps[best]), mean, matrices[best])


def spread(frames: Array, most: int) -> Array:
    """Up to so many, from all over."""
    return frames[:: max(1, -(-len(frames) // most))]
