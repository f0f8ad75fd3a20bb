"""The `shares` file of an interpolated model: which Gaussians came from which source. JSON, a state a line."""

from pathlib import Path

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.errors import InputError
from robustam_cli.base.output import together, write_text
from robustam_cli.base.versioned import format_versioned, read_versioned, with_table
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.origin import gaussians_digest
from robustam_cli.hmm.source_weights import Interpolated
from robustam_cli.model.directory import save_model
from robustam_cli.model.model import Model

SHARES = "shares"
FORMAT, VERSION = "robustam shares", 1
CURE = "Give -H a model directory as `robustam interp-models` wrote it."


def save_interpolated(folder: Path, model: Model, interpolated: Interpolated) -> None:
    """`model` holds `interpolated.hmms`."""
    hmms, rows = model.hmms, []
    places = {
        state: (name, position)
        for name, states in zip(hmms.hmm_names, hmms.hmm_states, strict=True)
        for position, state in enumerate(states, 2)
    }
    for state, place in sorted(places.items()):
        shares = interpolated.shares[_components(hmms, state)].T.tolist()
        rows.append([*place, [[float(f"{s:.7g}") or 0 for s in own] for own in shares]])
    head = format_versioned(
        FORMAT, VERSION, model=gaussians_digest(hmms), weights=interpolated.overall.tolist()
    )
    with together(folder):
        save_model(folder, model)
        write_text(folder / SHARES, with_table(head, "states", rows))


def load_interpolated(model: Model) -> Interpolated:
    if model.folder is None or not (path := model.folder / SHARES).exists():
        raise InputError(f"the model has no record of its sources. {CURE}", model.folder)
    content, hmms = read_versioned(path, FORMAT, VERSION), model.hmms
    if content.get("model") != gaussians_digest(hmms):
        raise InputError(f"the model beside it has changed since it was interpolated. {CURE}", path)
    try:
        overall = np.array(content["weights"], float).reshape(len(content["weights"]))
        shares = np.full((len(hmms.weights), len(overall)), np.nan)
        for name, position, own in content["states"]:
            shares[_components(hmms, hmms.hmm_states[hmms.logical[name]][position - 2])] = np.transpose(own)
        if not (all(((part >= 0) & (part < 2)).all() for part in (shares, overall)) and overall.any()):
            raise ValueError
    except (ValueError, LookupError, TypeError):
        raise InputError(f"is damaged, or does not fit the HMM list. {CURE}", path) from None
    return Interpolated(hmms, shares, overall)


def _components(model: HmmSet, state: int) -> slice:
    bounds: Array = model.mixture_offsets[:: model.streams]
    return slice(bounds[state], bounds[state + 1])
