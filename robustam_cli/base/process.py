"""Settings for a process that is one of our programs. A recipe starts hundreds, so each must start and end fast."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def as_program() -> Iterator[None]:
    """Enter it before NumPy is imported."""
    # Our threads work on utterances. BLAS threads would fight them, and make sums depend on the machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)  # Labels and models are many small objects, and none is garbage.
    try:
        yield
    finally:
        gc.freeze()  # The interpreter would otherwise search them all once more as it ends.
