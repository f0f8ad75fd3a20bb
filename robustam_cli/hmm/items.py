"""Item lists, which name parts of a model: `{(aa,*-aa+*).state[2-4].mix[1].cov}`."""

from typing import NamedTuple

Place = tuple[int, int]  # an HMM, and a position among its emitting states
Ranges = tuple[tuple[int, int], ...]  # each a first and a last number

KINDS = {
    "h": "HMMs",
    "t": "transition matrices",
    "s": "states",
    "w": "stream weights",
    "p": "mixtures",
    "m": "Gaussians",
    "u": "means",
    "v": "variances",
}


class ItemSet(NamedTuple):
    patterns: tuple[str, ...]  # of the HMMs' logical names
    states: Ranges = ()
    streams: Ranges = ((1, 1),)
    components: Ranges = ()


class ItemList(NamedTuple):
    kind: str  # a letter of `KINDS`
    sets: tuple[ItemSet, ...]
