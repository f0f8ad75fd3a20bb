"""A model directory with another model's structure: an adapted model, or the canonical model of SAT."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from robustam_cli.base.errors import InputError
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.mmf_reader import read_mmfs
from robustam_cli.hmm.io.origin import canonical_order, check_digest, gaussians_digest, read_origin
from robustam_cli.hmm.scorer import Scorer

log = logging.getLogger(__name__)

ORIGIN = "origin"
CANONICAL = "sat"
NORMALISED, NORMALISED_FORMAT = "normalised", "robustam normalised model"


def load_derived(folder: Path, base: HmmSet, digest: str) -> HmmSet:
    """`base` with the mixtures of the model in `folder`."""
    if (folder / ORIGIN).exists():
        check_digest(read_origin(folder / ORIGIN), digest, folder, "adapt")
    other = read_mmfs([path for path in (folder / "macros", folder / "hmmdefs") if path.exists()])
    states = np.full(base.states, -1)
    for name, theirs in zip(other.hmm_names, other.hmm_states, strict=True):
        if name in base.logical and len(own := base.hmm_states[base.logical[name]]) == len(theirs):
            states[list(own)] = theirs
    if not (
        (states >= 0).all()
        and (other.feature_space, other.gaussians) == (base.feature_space, base.gaussians)
        and np.array_equal(other.mixture_sizes[other.mixtures_of(states)], base.mixture_sizes)
    ):
        raise InputError("has other states or mixtures than the model of -H. Adapt that model again.", folder)
    components = other.components_of(states)
    gaussians = np.empty(base.gaussians, int)
    gaussians[base.component_gaussians] = other.component_gaussians[components]
    weighted = replace(base, weights=other.weights[components])
    return weighted.with_gaussians(other.means[gaussians], other.variances[gaussians])


def read_canonical(folder: Path, base: HmmSet) -> HmmSet | None:
    if not (folder / CANONICAL / ORIGIN).exists():
        return None
    folder, digest = folder / CANONICAL, gaussians_digest(base)
    if read_origin(folder / ORIGIN) != digest:
        log.warning("%s is not used, since the model beside it has changed. Run `train --sat` again.", folder)
        return None
    return load_derived(folder, base, digest)


def write_scorer(folder: Path, scorer: Scorer, folded: HmmSet) -> None:
    """Beside the model `folded`, keep the Gaussians and the transform that it was folded from."""
    assert scorer.transform
    model, transform, order = scorer.model, scorer.transform, canonical_order(folded)
    rows = {"means": model.means, "variances": model.variances, "assignment": transform.assignment}
    content: dict[str, object] = {name: values[order] for name, values in rows.items()}
    content |= {"model": gaussians_digest(folded), "matrices": transform.matrices.astype(np.float32)}
    from robustam_cli.base import plain

    plain.save(folder / NORMALISED, NORMALISED_FORMAT, content)


def read_scorer(folder: Path, folded: HmmSet) -> Scorer:
    if not (folder / NORMALISED).exists():
        return Scorer(folded)
    from robustam_cli.base import plain
    from robustam_cli.hmm.transforms import FEATURES, Transform

    content = plain.load(folder / NORMALISED, NORMALISED_FORMAT)
    if content["model"] != gaussians_digest(folded):
        log.warning("%s is not used, since the model beside it has changed.", folder / NORMALISED)
        return Scorer(folded)
    places = np.argsort(canonical_order(folded))
    model = folded.with_gaussians(content["means"][places], content["variances"][places])
    return Scorer(
        model, Transform(FEATURES, content["matrices"].astype(float), content["assignment"][places])
    )
