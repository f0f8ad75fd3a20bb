"""A model in the form that the kernels take."""

from collections.abc import Callable
from dataclasses import replace
from itertools import chain

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.corpus.utterance import Features, Utterance
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.transforms import Transform
from robustam_cli.kernels import core

LOG_ZERO = -1e20


class Acoustics:
    """Scores frames against a model's states, through a transform of the features (CMLLR) if there is one."""

    def __init__(self, model: HmmSet, transform: Transform | None = None) -> None:
        self.model, self.transform = model, transform
        gaussians = model.component_gaussians
        coefficients = np.empty((len(gaussians), 2, model.dims), np.float32)
        scales = np.sqrt(0.5 / model.variances) * model.gaussian_masks
        coefficients[:, 0] = scales[gaussians]
        coefficients[:, 1] = -(scales * model.means)[gaussians]
        log_weights = np.log(model.weights, out=np.full(len(gaussians), LOG_ZERO), where=model.weights > 0)
        log_scales = (transform.log_determinants(model) if transform else 0) - model.gconsts / 2
        constants = (log_weights + log_scales[gaussians]).astype(np.float32)
        matrices = transform.assignment[gaussians] if transform else np.zeros(len(gaussians))
        self.columns = (matrices * model.dims).astype(np.int32)  # [components], into `heard` frames
        self.mixtures = core.Mixtures(
            coefficients, constants, self.columns, model.mixture_offsets, model.stream_weights
        )

    def heard(self, features: Features) -> Features:
        """The features as `mixtures` takes them: under each matrix of the transform, side by side."""
        return (
            replace(features, frames=self.transform.of_frames(features.frames))
            if self.transform
            else features
        )

    def log_densities(self, frames: Array, states: Array) -> Array:
        """[frames, states]."""
        heard = self.transform.of_frames(frames) if self.transform else frames
        return self.mixtures.score(heard, np.asarray(states, np.int32))


Voices = Callable[[Utterance], Acoustics]  # what scores each utterance, when that depends on its speaker


def pack_topology(model: HmmSet) -> core.Topology:
    return core.Topology(
        np.fromiter(chain.from_iterable(model.hmm_states), np.int32),
        np.array(model.hmm_transitions, np.int32),
        np.array([len(matrix) for matrix in model.transitions], np.int32),
        np.concatenate([matrix.ravel() for matrix in model.transitions]),
    )
