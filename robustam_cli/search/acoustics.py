"""A model in the form that the kernels take."""

from itertools import chain

import numpy as np

from robustam_cli.kernels import core
from robustam_cli.model.arrays import Array
from robustam_cli.model.hmmset import HmmSet

LOG_ZERO = -1e20


class Acoustics:
    """Scores frames against a model's states."""

    def __init__(self, model: HmmSet) -> None:
        self.model = model
        gaussians = model.component_gaussians
        coefficients = np.empty((len(gaussians), 2, model.dims), np.float32)
        scales = np.sqrt(0.5 / model.variances) * model.gaussian_masks
        coefficients[:, 0] = scales[gaussians]
        coefficients[:, 1] = -(scales * model.means)[gaussians]
        log_weights = np.log(model.weights, out=np.full(len(gaussians), LOG_ZERO), where=model.weights > 0)
        constants = (log_weights - model.gconsts[gaussians] / 2).astype(np.float32)
        columns = np.zeros(len(gaussians), np.int32)
        self.mixtures = core.Mixtures(
            coefficients, constants, columns, model.mixture_offsets, model.stream_weights
        )

    def log_densities(self, frames: Array, states: Array) -> Array:
        """[frames, states]."""
        return self.mixtures.score(frames, np.asarray(states, np.int32))


def pack_topology(model: HmmSet) -> core.Topology:
    return core.Topology(
        np.fromiter(chain.from_iterable(model.hmm_states), np.int32),
        np.array(model.hmm_transitions, np.int32),
        np.array([len(matrix) for matrix in model.transitions], np.int32),
        np.concatenate([matrix.ravel() for matrix in model.transitions]),
    )
