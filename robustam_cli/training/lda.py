"""Linear discriminant analysis, and the first model in the space that it finds."""

import numpy as np

from robustam_cli.base.arrays import Array, ratio
from robustam_cli.base.errors import InputError
from robustam_cli.features.projection import Projection
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.passes.scatter import Scatter
from robustam_cli.training.flat_start import VARIANCE_FLOOR

SMOOTHING = 1e-4  # of each variance. It is added to the diagonal, since columns may depend on one another.


def covariances(scatter: Scatter) -> tuple[Array, Array]:
    """Within the classes, and between them."""
    total = scatter.counts.sum()
    mean = scatter.sums.sum(axis=0) / total
    of_means = ratio(scatter.sums, scatter.counts[:, None]).T @ scatter.sums / total
    return scatter.products[0] / total - of_means, of_means - np.outer(mean, mean)


def class_means(scatter: Scatter) -> Array:
    """Each has a frame at the overall mean, which is where an unseen class then lies."""
    return (scatter.sums + scatter.sums.sum(axis=0) / scatter.counts.sum()) / (scatter.counts[:, None] + 1)


def estimate_lda(scatter: Scatter, dims: int, smoothing: float = SMOOTHING) -> Array:
    """[dims, inputs]: the directions that best part the classes, best first.

    They solve Bv = λWv, and each has unit variance within a class.
    """
    within, between = covariances(scatter)
    variances = (within + between).diagonal()
    if dims > len(within):
        raise InputError(
            f"features of {len(within)} dimensions cannot be projected to {dims}. Ask for fewer."
        )
    if not variances.max() > 0:
        raise InputError("the features never vary. Check that the recordings are not silent.")
    floor = smoothing * np.maximum(variances, 1e-6 * variances.max())
    whitening = np.linalg.inv(np.linalg.cholesky(within + np.diag(floor)))
    _, directions = np.linalg.eigh(whitening @ between @ whitening.T)
    matrix = directions[:, ::-1][:, :dims].T @ whitening
    return matrix * np.sign(matrix[np.arange(dims), abs(matrix).argmax(axis=1)])[:, None]


def projected_model(model: HmmSet, scatter: Scatter, projection: Projection) -> HmmSet:
    """The HMMs of `model`, whose states were the classes, with one Gaussian a state on the projected features."""
    matrix, states = projection.whole.astype(np.float64), np.arange(model.states)
    within, between = (np.sum(matrix @ each * matrix, axis=1) for each in covariances(scatter))
    floor = VARIANCE_FLOOR * (within + between)
    return HmmSet(
        kind=projection.kind,
        stream_widths=(len(matrix),),
        means=class_means(scatter) @ matrix.T,
        variances=np.tile(np.maximum(within, floor), (model.states, 1)),
        mean_ties=states,
        variance_ties=states,
        weights=np.ones(model.states),
        component_gaussians=states,
        mixture_offsets=np.arange(model.states + 1),
        stream_weights=np.ones((model.states, 1)),
        transitions=model.transitions,
        hmm_names=model.hmm_names,
        hmm_states=model.hmm_states,
        hmm_transitions=model.hmm_transitions,
        logical=model.logical,
        variance_floor=floor,
        macro_names={letter: names for letter, names in model.macro_names.items() if letter in "st"},
        cross_word=model.cross_word,
        input_transform=projection,
    )
