"""How an observation vector divides into streams."""

import numpy as np

from robustam_cli.model.arrays import Array
from robustam_cli.model.kind import ParameterKind


def stream_of_columns(kind: ParameterKind, widths: tuple[int, ...]) -> Array:
    """The stream of each column of an observation vector.

    Streams take consecutive columns, except in HTK's standard splits that give the energy terms
    the last stream to themselves (HTK Book, "Multiple Input Streams"). There, the other terms form
    one stream, or one for each order of differences. With both _E and _0, only _E counts as energy.
    """
    streams = np.repeat(np.arange(len(widths)), widths)
    dropped = int(kind.has("N"))
    block = (sum(widths) + dropped) // kind.orders
    energies = np.arange(1 + dropped, kind.orders + 1) * block - 1 - dropped
    standard = [((block - 1) * kind.orders, len(energies)), (*[block - 1] * kind.orders, len(energies))]
    if (kind.has("E") or kind.has("0")) and tuple(widths) in standard:
        streams[np.setdiff1d(np.arange(len(streams)), energies)] = streams[: -len(energies)].copy()
        streams[energies] = len(widths) - 1
    return streams
