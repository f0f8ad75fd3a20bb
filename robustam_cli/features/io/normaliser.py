"""The file `normaliser` of a model directory: JSON. It holds nothing of any one speaker."""

from pathlib import Path

import numpy as np

from robustam_cli.base.errors import InputError
from robustam_cli.base.versioned import format_versioned, read_versioned
from robustam_cli.features.voices import Mixture, Normaliser

FORMAT, VERSION = "robustam normaliser", 1
ARRAYS = ("mean", "variance", "warps", "matrices")
LARGEST = 1e18


def format_normaliser(normaliser: Normaliser) -> str:
    arrays = {name: getattr(normaliser, name).tolist() for name in ARRAYS}
    speech = (
        {name: part.tolist() for name, part in normaliser.speech._asdict().items()}
        if normaliser.speech
        else None
    )
    return format_versioned(FORMAT, VERSION, centres=normaliser.centres, **arrays, speech=speech)


def read_normaliser(path: Path) -> Normaliser:
    content = read_versioned(path, FORMAT, VERSION)
    try:
        mean, variance, warps, matrices = (np.array(content[name], float) for name in ARRAYS)
        width, stored = len(mean), content["speech"]
        speech = Mixture(*(np.array(stored[name], float) for name in Mixture._fields)) if stored else None
        shapes = [
            (mean, (width,)),
            (variance, (width,)),
            (warps, (len(warps),)),
            (matrices, (len(warps), width, width)),
        ]
        if speech:
            count = len(speech.weights)
            shapes += zip(speech, [(count,), (count, width), (count, width)], strict=True)
        positive = [variance, warps, *([speech.weights, speech.variances] if speech else [])]
        if not (
            all(
                array.size and array.shape == shape and (abs(array) < LARGEST).all()
                for array, shape in shapes
            )
            and all((array > 1 / LARGEST).all() for array in positive)
        ):
            raise ValueError
        return Normaliser(bool(content["centres"]), mean, variance, warps, matrices, speech)
    except (KeyError, TypeError, ValueError):
        raise InputError("is damaged. Restore it, or train the model again.", path) from None
