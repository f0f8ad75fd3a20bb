"""Heteroscedastic LDA: a rotation after which some dimensions are the same for all Gaussians, and can go."""

from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.features.kind import ParameterKind
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.moments import Gaussian
from robustam_cli.passes.cross_products import CrossProducts
from robustam_cli.training.flat_start import VARIANCE_FLOOR
from robustam_cli.training.mllt import estimate_mllt, scatters


def estimate_hlda(products: CrossProducts, covariance: Array, dims: int) -> tuple[Array, Array]:
    """A square matrix, and the `dims` of its rows that are useful. `covariance` is that of all the frames.

    Those are the dimensions that vary most between the Gaussians, beside their variance within them.
    The rest is MLLT, but that a nuisance row has Gᵢ = β Σ / Σᵢᵢ (Kumar and Andreou, 1998; Gales, 2002).
    """
    occupancy, grams, variances = products.statistics.occupancy, scatters(products), covariance.diagonal()
    gains = np.log(variances) - occupancy @ np.log(products.shape.model.variances) / occupancy.sum()
    useful, nuisance = np.split(np.argsort(-gains, kind="stable"), [dims])
    grams[nuisance] = occupancy.sum() * covariance / variances[nuisance, None, None]
    return estimate_mllt(grams, occupancy.sum()), np.sort(useful)


def with_only(model: HmmSet, useful: Array) -> HmmSet:
    """A rotated model, less its other dimensions."""
    assert model.input_transform
    return replace(
        model,
        stream_widths=(len(useful),),
        means=model.means[:, useful],
        variances=model.variances[:, useful],
        variance_floor=None if model.variance_floor is None else model.variance_floor[useful],
        input_transform=model.input_transform.then(np.eye(model.dims)[useful]),
    )


def extended(model: HmmSet, kind: ParameterKind, overall: Gaussian) -> HmmSet:
    """On longer vectors of this kind. In the new dimensions, every Gaussian is the `overall` one."""

    def longer(old: Array, new: Array) -> Array:
        return np.hstack([old, np.broadcast_to(new[model.dims :], (*old.shape[:-1], len(new) - model.dims))])

    floor = model.variance_floor
    return replace(
        model,
        kind=kind,
        stream_widths=(len(overall.mean),),
        means=longer(model.means, overall.mean),
        variances=longer(model.variances, overall.variance),
        variance_floor=None if floor is None else longer(floor, VARIANCE_FLOOR * overall.variance),
    )
