"""Digital silence: runs of zero samples, as editors and noise gates leave them.

No model of real pauses fits such frames, and they drag the mean and the differences far from anything in
speech. So they are replaced by the utterance's own quietest frames.
"""

from dataclasses import replace

import numpy as np

from robustam_cli.base.arrays import Array, percentiles, widened
from robustam_cli.base.config import Config
from robustam_cli.corpus.utterance import Features
from robustam_cli.features.loudness import loudness, static_columns
from robustam_cli.features.qualifiers import converter
from robustam_cli.features.settings import difference_settings

EDGE = 2  # frames on each side of a run, whose windows are partly in it
QUIETEST = 0.05  # the share of the frames that stand in
PAUSE_SHARE = 0.3  # of ordinary utterances; stand-ins count towards the mean only to make this up


def filled(features: Features, config: Config) -> Features:
    kind, frames = features.kind, features.frames
    statics = frames[:, : static_columns(kind, frames.shape[1])]
    if kind.base == "USER" or kind.has("N") or not (statics[1:, 0] == statics[:-1, 0]).any():
        return features
    levels = loudness(features, config)
    silent = _silent(statics, levels)
    live = np.flatnonzero(~widened(silent, EDGE))
    if not silent.any() or len(live) < 10:
        return features
    if levels is None:  # The frames beside a run are likely to be quiet.
        levels = -1.0 * widened(silent, 4 * EDGE)
    order = live[np.argsort(levels[live], kind="stable")]
    quietest = np.sort(order[: max(3, round(QUIETEST * len(live)))])
    holes = np.flatnonzero(silent | (widened(silent, EDGE) & (levels <= levels[quietest].max())))
    statics = statics.copy()
    statics[holes] = statics[np.resize([*quietest, *quietest[-2:0:-1]], len(holes))]
    if kind.has("Z"):
        centred = statics[:, : statics.shape[1] - kind.has("E")]
        centred -= _mean(centred, levels, live, holes)
    return with_statics(features, statics, config)


def with_statics(features: Features, statics: Array, config: Config) -> Features:
    """With these in place of its own, and with their differences."""
    kind, statics = features.kind, np.ascontiguousarray(statics)
    differences = converter(kind.without("DAT"), statics.shape[1], kind, difference_settings(config))
    return replace(features, frames=differences(statics) if differences else statics)


def _silent(statics: Array, levels: Array | None) -> Array:
    """Frames that repeat exactly. Those of a steady tone do too, but are not the faintest."""
    repeats = np.flatnonzero((statics[1:] == statics[:-1]).all(axis=1))
    if levels is not None:
        repeats = repeats[levels[repeats] <= levels.min() + 1e-3]
    return (statics == statics[repeats[0]]).all(axis=1) if len(repeats) else np.zeros(len(statics), bool)


def _mean(statics: Array, levels: Array, live: Array, holes: Array) -> Array:
    """Zeros that were added must not move it, and those that took the place of pauses must."""
    low, high = percentiles(levels[live], 2, 98)
    speech = np.count_nonzero(levels[live] > low + 0.2 * (high - low))
    weight = np.clip(speech / (1 - PAUSE_SHARE) - len(live), 0, len(holes))
    return (statics[live].sum(axis=0) + weight * statics[holes].mean(axis=0)) / (len(live) + weight)
