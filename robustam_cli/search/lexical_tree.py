"""The dictionary as the decoder's tree of units: phones, with an HMM for each context that other words give."""

import logging
from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import Array, offsets_of
from robustam_cli.base.errors import listing
from robustam_cli.hmm.triphone_table import TriphoneTable
from robustam_cli.kernels import core
from robustam_cli.language.words import Window
from robustam_cli.search.pronouncer import Pronouncer
from robustam_cli.search.variant_table import VariantTable

log = logging.getLogger(__name__)

NONE = -1


def lexical_tree(variants: VariantTable, pronouncer: Pronouncer) -> core.LexicalTree:
    if pronouncer.cross_word:
        units, spelling = _across_words(variants, pronouncer)
    else:
        units = _Units([])
        numbers = [units.number([pronouncer.model.logical[name]]) for name in variants.names]
        spelling = np.array(numbers, np.int32)[variants.models]
    offsets = variants.word_offsets, variants.model_offsets
    return core.LexicalTree(units.pack(), *offsets, spelling, variants.log_probs)


class _Units:
    """Numbers the distinct units. Phones that the model ties in every context are one unit."""

    def __init__(self, contexts: list[str | None]) -> None:
        self.contexts = contexts
        self._numbers: dict[tuple[int, ...], int] = {}

    def number(self, hmms: list[int], opens: int = NONE, closes: int = NONE, lefts: int = 1) -> int:
        """`hmms` is [lefts, rights], flattened. The unit gives the contexts `opens` and `closes`."""
        key = (opens, closes, lefts, len(hmms) // lefts, *hmms)
        return self._numbers.setdefault(key, len(self._numbers))

    def pack(self) -> core.Units:
        shapes = np.array([key[:4] for key in self._numbers], np.int32).reshape(-1, 4)
        hmms = np.array([hmm for key in self._numbers for hmm in key[4:]], np.int32)
        return core.Units(shapes, hmms, len(self.contexts))


def _across_words(variants: VariantTable, pronouncer: Pronouncer) -> tuple[_Units, Array]:
    contexts, logical = pronouncer.contexts, pronouncer.model.logical
    gives = {name: edges[0] for name in variants.names if (edges := contexts.edges([name]))}
    solid = np.array([name in gives for name in variants.names], bool)[variants.models]
    solids = replace(
        pronouncer.lexicon.table,
        phone_names=variants.names,
        phones=variants.models[solid],
        phone_offsets=offsets_of(solid)[variants.model_offsets],
    )
    windows, which = solids.windows
    units = _Units([None, *sorted(set(filter(None, gives.values())))])
    firsts = {None, *(gives[phone] for left, phone, _ in windows if not left)}
    lasts = {None, *(gives[phone] for _, phone, right in windows if not right)}
    lacking: set[str] = set()

    def unit(index: int, window: Window) -> int:
        left, phone, right = window
        varies = phone in contexts.dependent
        lefts = [gives[left]] if left else units.contexts if varies else [None]
        rights = [gives[right]] if right else units.contexts if varies else [None]
        names = [contexts.name(before, phone, after) for before in lefts for after in rights]
        hmms = [logical.get(name, NONE) for name in names]
        if max(hmms) == NONE:
            place = np.flatnonzero(solid)[np.argmax(which == index)]
            user = variants[int(np.searchsorted(variants.model_offsets, place, "right")) - 1]
            pronouncer.hmm(names[-1], user.word)
        if NONE in hmms:
            met = [(left or b in lasts) and (right or a in firsts) for b in lefts for a in rights]
            lacking.update(name for name, m in zip(names, met, strict=True) if m and name not in logical)
        given = units.contexts.index(gives[phone])
        return units.number(hmms, NONE if left else given, NONE if right else given, len(lefts))

    made: dict[Window, int] = {}

    def unit_of_alike(index: int, window: Window) -> int:
        left, phone, right = window
        if isinstance(logical, TriphoneTable):
            before, after = logical.alike(left, phone, right)
            window = before, phone, after
        if window not in made:
            made[window] = unit(index, (left, phone, right))
        return made[window]

    pauses = [NONE if name in gives else units.number([logical[name]]) for name in variants.names]
    spelling = np.array(pauses, np.int32)[variants.models]
    spelling[solid] = np.array([unit_of_alike(*item) for item in enumerate(windows)], np.int32)[which]
    if lacking:
        log.warning(
            "The model lacks %d HMMs that join words of %s, so those words cannot follow one another: %s. "
            "Keep the `trees` file with the model, or list every triphone in its HMM list.",
            len(lacking),
            pronouncer.lexicon.path,
            listing(sorted(lacking)),
        )
    return units, spelling
