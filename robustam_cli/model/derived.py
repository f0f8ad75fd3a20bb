"""A model directory with another model's structure: an adapted model, or the canonical model of SAT."""

import logging
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from robustam_cli.base.errors import InputError
from robustam_cli.base.output import write_folder, write_text
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.mmf_reader import read_mmfs
from robustam_cli.hmm.io.origin import check_digest, format_origin, gaussians_digest, read_origin
from robustam_cli.model.directory import FILES, Model, save_model

log = logging.getLogger(__name__)

ORIGIN = "origin"
CANONICAL = "sat"


def save_derived(folder: Path, base: Model, hmms: HmmSet, digest: str, binary: bool = False) -> None:
    """`digest` is the base's. The priors are left out, since they describe the base's training speakers."""
    save_model(folder, replace(base, hmms=hmms, priors=None), binary=binary)
    write_text(folder / ORIGIN, format_origin(digest))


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
        and (other.kind, other.stream_widths, other.gaussians)
        == (base.kind, base.stream_widths, base.gaussians)
        and np.array_equal(other.mixture_sizes[other.mixtures_of(states)], base.mixture_sizes)
    ):
        raise InputError("has other states or mixtures than the model of -H. Adapt that model again.", folder)
    components = other.components_of(states)
    gaussians = np.empty(base.gaussians, int)
    gaussians[base.component_gaussians] = other.component_gaussians[components]
    weighted = replace(base, weights=other.weights[components])
    return weighted.with_gaussians(other.means[gaussians], other.variances[gaussians])


def save_canonical(folder: Path, model: Model, canonical: HmmSet | None) -> None:
    """Put it inside the directory of `model`; or with None, remove that of an earlier run."""
    if canonical:
        save_derived(folder / CANONICAL, model, canonical, gaussians_digest(model.hmms))
    elif (folder / CANONICAL / ORIGIN).exists():
        write_folder(folder / CANONICAL, dict.fromkeys([ORIGIN, *FILES]))
        with suppress(OSError):
            (folder / CANONICAL).rmdir()


def load_canonical(model: Model) -> HmmSet | None:
    """What `train --sat` left beside the speaker-independent model, if anything."""
    if model.folder is None or not (model.folder / CANONICAL / ORIGIN).exists():
        return None
    folder, digest = model.folder / CANONICAL, gaussians_digest(model.hmms)
    if read_origin(folder / ORIGIN) != digest:
        log.warning("%s is not used, since the model beside it has changed. Run `train --sat` again.", folder)
        return None
    return load_derived(folder, model.hmms, digest)
