"""HTK takes a mixture weight up to 1e-5 for zero. It leaves such a Gaussian out, but keeps its place."""

import numpy as np

from robustam_cli.hmm.editing import take_components
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.hmm.io.mmf_gaps import Numbering, with_gaps
from robustam_cli.htk.model_tables import MIN_WEIGHT


def without_defunct(model: HmmSet, numbering: Numbering) -> HmmSet:
    """`numbering` gives the place of each of the model's components, in rising order."""
    live = model.weights > MIN_WEIGHT
    if not live.all():
        model = take_components(model, np.flatnonzero(live), np.bincount(model.component_mixtures[live]))
    short = numbering.sizes > model.mixture_sizes
    if not short.any():
        return model
    numbers = np.split(numbering.numbers[live], model.mixture_offsets[1:-1])
    return with_gaps(
        model,
        [
            (size, own.tolist()) if gapped else None
            for size, own, gapped in zip(numbering.sizes, numbers, short, strict=True)
        ],
    )
