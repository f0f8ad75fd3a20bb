"""Warping the frequency axis of cepstra that have been computed already, by a matrix."""

from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.config import Config
from robustam_cli.features import mel
from robustam_cli.features.analysis import cepstral_orders
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.rates import SPEECH_RATE
from robustam_cli.features.settings import analysis_settings, audio_settings

KNEES = 0.02, 0.75  # shares of the band. The warp is linear between them, and leaves the band's ends fixed.


def can_warp(config: Config, kind: ParameterKind, statics: int) -> bool:
    """Whether these are cepstra of a mel spectrum, whose analysis is known."""
    if kind.base not in ("MFCC", "PLP") or "TARGETRATE" not in config:
        return False
    settings = analysis_settings(config)
    orders = cepstral_orders(settings, kind)
    is_invertible = abs(mel.lifter(orders, settings.lifter)).min() > 0.1
    return settings.front_end == "HTK" and statics == len(orders) + kind.has("E") and bool(is_invertible)


def warp_matrix(config: Config, kind: ParameterKind, factor: float) -> Array:
    """[statics, statics]: nearly what WARPFREQ = `factor` does. One below 1 suits a short vocal tract.

    It takes the smooth spectrum that the cepstra describe, reads it at the warped filters' centres, and
    takes the cepstra of that.
    """
    settings, audio = replace(analysis_settings(config), warp=1.0), audio_settings(config)
    rate, channels = audio.resampled or audio.rate or SPEECH_RATE, settings.channels
    edges = mel.filter_edges(settings, rate)
    low, high = np.interp(KNEES, [0, 1], mel.hertz(edges[[0, -1]]))
    warped = mel.filter_edges(replace(settings, warp=factor, warp_low=low, warp_high=high), rate)
    places = np.interp(warped[1:-1], edges, np.arange(channels + 2) - 0.5)
    orders = cepstral_orders(settings, kind)
    spectrum = (
        np.sqrt(2 / channels) * np.cos(np.pi / channels * np.outer(places, orders)) / (1 + (orders == 0))
    )
    lifter, matrix = mel.lifter(orders, settings.lifter), np.eye(len(orders) + kind.has("E"))
    matrix[: len(orders), : len(orders)] = (
        lifter[:, None] * mel.cosine_basis(orders, channels) @ spectrum / lifter
    )
    return matrix
