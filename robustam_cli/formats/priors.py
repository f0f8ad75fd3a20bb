"""The `priors` file of a model directory: JSON, with one state a line."""

import json
from pathlib import Path

import numpy as np

from robustam_cli.errors import InputError
from robustam_cli.formats.text import read_text
from robustam_cli.model.moments import Gaussian
from robustam_cli.model.priors import Priors

FORMAT, VERSION = "robustam priors", 1
WEIGHTS = ("state_weight", "gaussian_weight", "count_weight")


def read_priors(path: Path, dims: int) -> Priors:
    cure = "Restore it, or delete it to train by maximum likelihood."
    try:
        content = json.loads(read_text(path))
        if (content["format"], content["version"]) != (FORMAT, VERSION):
            raise InputError(f"has version {content['version']}, which is too new. Upgrade robustam.", path)
        weights = [float(content[name]) for name in WEIGHTS]
        table = np.array(list(content["parents"].values()), float).reshape(len(content["parents"]), 2, dims)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        line = getattr(error, "lineno", None)
        raise InputError(f"is not a priors file of this model. {cure}", path, line) from None
    if not (np.isfinite(table).all() and (table[:, 1] > 0).all() and all(0 <= w < np.inf for w in weights)):
        raise InputError(f"has a variance or a weight that is out of range. {cure}", path)
    return Priors(
        {name: Gaussian(*row) for name, row in zip(content["parents"], table, strict=True)}, *weights
    )


def format_priors(priors: Priors) -> str:
    head = json.dumps(
        {"format": FORMAT, "version": VERSION} | {name: getattr(priors, name) for name in WEIGHTS}
    )
    rows = (
        f"{json.dumps(name)}: {json.dumps(np.array(parent).tolist())}"
        for name, parent in priors.parents.items()
    )
    return head[:-1] + ', "parents": {\n' + ",\n".join(rows) + "\n}}\n"
