"""Boundaries below the frame, from posteriors and from the sounds on their two sides.

A model trained from a flat start puts a boundary wherever that suits it, often well inside a phone, and the
differences in its features blur the place further. So its scores are only given a small weight here. The rest
of the weight goes to how near each frame's spectrum is to that of the phone's middle, in this very utterance.
"""

from functools import cache, partial

import numpy as np

from robustam_cli.alignment.path import Path
from robustam_cli.base.arrays import Array
from robustam_cli.base.config import Config
from robustam_cli.corpus.utterance import Features
from robustam_cli.features import mel
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.loudness import static_columns
from robustam_cli.features.settings import MODULES
from robustam_cli.hmm.hmmset import HmmSet
from robustam_cli.kernels import core

REACH = 0.2  # seconds that a boundary may move
MODEL_WEIGHT = 0.035
STAY_WEIGHT = 0.7
LIKENESS_WEIGHT = 0.35
CHANGE_WEIGHT = 0.3
MIDDLE = 0.25  # of a phone's length: the deviation of the bell that weighs its frames
# Cepstra are divided by this power of their deviations within phones; other features by the whole.
EVENNESS = 0.5
COMPRESSION = 0.2  # On this power of the spectrum, loud parts count for more than on its logarithm.


class Refiner:
    def __init__(self, model: HmmSet, config: Config) -> None:
        self.stays = _log_stays(model)
        self._spectra = cache(partial(_spectral_bases, config))

    def starts(self, chain: core.Chain, path: Path, features: Features) -> Array:
        """[states + 1] in frames: the median of each state's start."""
        statics = static_columns(features.kind, features.frames.shape[1])
        shapes, evenness = features.frames[:, :statics], 1.0
        if bases := self._spectra(features.kind, statics):
            spectra = shapes @ bases[0]
            shapes, evenness = np.exp(spectra - spectra.max()) @ bases[1], EVENNESS
        weights = MODEL_WEIGHT, STAY_WEIGHT, LIKENESS_WEIGHT, CHANGE_WEIGHT
        return chain.refine(self.stays[path.states], np.ascontiguousarray(shapes), weights, evenness, MIDDLE)


def _log_stays(model: HmmSet) -> Array:
    """[states + 2]: the log probability of each state's loop; 0 for a pause and for garbage."""
    loops = [np.log(np.diagonal(matrix)[1:-1].clip(0.05, 0.99)).tolist() for matrix in model.transitions]
    stays = [0.0] * (model.states + 2)
    for states, matrix in zip(model.hmm_states, model.hmm_transitions, strict=True):
        for state, stay in zip(states, loops[matrix], strict=True):
            stays[state] = stays[state] or stay
    return np.array(stays, np.float32)


def _spectral_bases(config: Config, kind: ParameterKind, statics: int) -> tuple[Array, Array] | None:
    """From MFCCs to a compressed log spectrum, and from a spectrum to cepstra again."""
    if kind.base != "MFCC" or not kind.has("0") or kind.has("N") or config.find("VARSCALEFN", MODULES):
        return None
    channels, orders = (
        config.integer("NUMCHANS", 20, MODULES),
        np.roll(np.arange(statics - kind.has("E")), -1),
    )
    basis = mel.cosine_basis(orders, channels) * np.where(orders, 1, np.sqrt(0.5))[:, None]
    scales = mel.lifter(orders, config.integer("CEPLIFTER", 22, MODULES)) * np.where(orders, 1, np.sqrt(2))
    scales *= config.number("CEPSCALE", 1.0, MODULES) * (2 if config.flag("USEPOWER", False, MODULES) else 1)
    if np.abs(scales).min() < 1e-6:
        return None
    to_spectrum = np.pad(basis * (COMPRESSION / scales)[:, None], ((0, int(kind.has("E"))), (0, 0)))
    return to_spectrum.astype(np.float32), np.ascontiguousarray(basis.T, np.float32)
