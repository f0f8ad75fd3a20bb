"""The `contexts` file of a grown model: what its batches have shown of each triphone, for its trees to grow on."""

from pathlib import Path

import numpy as np

from robustam_cli.base import plain
from robustam_cli.base.errors import InputError
from robustam_cli.hmm.growth import ContextMoments

CONTEXTS, FORMAT = "contexts", "robustam contexts"


def read_contexts(path: Path, dims: int | None = None) -> ContextMoments:
    content = plain.load(path, FORMAT)
    try:
        moments = content["moments"].astype(float)
        if not np.isfinite(moments).all() or (dims and len(moments) and moments.shape[1:] != (1 + 2 * dims,)):
            raise ValueError
        return dict(zip(zip(content["names"], content["positions"], strict=True), moments, strict=True))
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(
            "does not fit the model. Delete it: the trees then grow on new data alone.", path
        ) from None


def write_contexts(path: Path, contexts: ContextMoments) -> None:
    names, positions = ([place[part] for place in contexts] for part in (0, 1))
    moments = np.array(list(contexts.values()), np.float32)
    plain.save(path, FORMAT, {"names": names, "positions": positions, "moments": moments})
