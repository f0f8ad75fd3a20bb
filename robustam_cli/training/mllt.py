"""A global semi-tied covariance (MLLT): the rotation of the features that best suits diagonal Gaussians."""

from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.features.projection import Projection
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.passes.cross_products import CrossProducts

SWEEPS = 20
PRIOR_FRAMES = 100.0  # that already fit the diagonal Gaussians, which keeps every G invertible


def scatters(products: CrossProducts) -> Array:
    """[dims, dims, dims]: Gᵢ = Σ γ (x − μ)(x − μ)ᵀ / σ²ᵢ, from the products of one class and one full block."""
    model, statistics = products.shape.model, products.statistics
    dims, means = model.dims, model.means.astype(np.float64)
    grams = products.grams(0)[0, 0, :, :dims, :dims]
    halfway = statistics.sums - 0.5 * statistics.occupancy[:, None] * means
    cross = np.array([(halfway / variances[:, None]).T @ means for variances in model.variances.T])
    return grams - cross - cross.mT


def estimate_mllt(grams: Array, frames: float) -> Array:
    """Maximise β log|A| − ½ Σ aᵢ Gᵢ aᵢᵀ a row at a time (Gales, 1999).

    With c the row's cofactors, aᵢ = c Gᵢ⁻¹ √(β / c Gᵢ⁻¹ cᵀ).
    """
    diagonals = grams.diagonal(axis1=1, axis2=2)[:, :, None] * np.eye(len(grams))
    inverses = np.linalg.inv((grams + PRIOR_FRAMES / frames * diagonals) / (frames + PRIOR_FRAMES))
    matrix = np.eye(len(grams))
    for _ in range(SWEEPS):
        for row, inverse in enumerate(inverses):
            cofactors = np.linalg.inv(matrix)[:, row]
            matrix[row] = inverse @ cofactors / np.sqrt(cofactors @ inverse @ cofactors)
    return matrix


def rotated(model: HmmSet, matrix: Array) -> HmmSet:
    """The model on the features Ax. Its variances are those that the estimate took as given."""
    before = model.input_transform
    projection = before.then(matrix) if before else Projection(matrix, model.kind)
    moved = model.with_gaussians(model.means @ matrix.T, model.variances)
    return replace(moved, kind=projection.kind, input_transform=projection)
