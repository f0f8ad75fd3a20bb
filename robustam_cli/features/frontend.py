"""From samples in memory to observation vectors."""

import math
from collections.abc import Iterable

import numpy as np

from robustam_cli.base.arrays import Array
from robustam_cli.base.config import Config
from robustam_cli.base.errors import InputError
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Features
from robustam_cli.features.analysis import htk_analyser
from robustam_cli.features.kind import ParameterKind
from robustam_cli.features.psf import psf_analyser
from robustam_cli.features.qualifiers import converter
from robustam_cli.features.settings import (
    DEFAULT_CONFIG,
    Analysis,
    analysis_settings,
    difference_settings,
    refuse_unsupported,
    target_kind,
)

ANALYSERS = {"HTK": htk_analyser, "PSF": psf_analyser}


class FrontEnd:
    """The analysis that `config` describes, for audio at `rate` Hz. Threads may share one.

    Frame t covers `width` samples from sample t × `shift`.
    """

    def __init__(self, config: Config, rate: float) -> None:
        refuse_unsupported(config)
        kind = target_kind(config) or target_kind(DEFAULT_CONFIG)
        assert kind is not None
        self.kind = kind
        self._settings = analysis_settings(config)
        self._analyse, self.width, self.shift = ANALYSERS[self._settings.front_end](
            self._settings, kind, rate
        )
        self.period = self.shift * TICKS_PER_SECOND / rate
        analysed = ParameterKind(kind.base, kind.qualifiers & {"0"} | {"E"})
        dims = self._analyse(np.zeros(0, np.float32)).shape[1]
        self._qualify = converter(analysed, dims, kind, difference_settings(config))

    def compute(self, samples: Array) -> Features:
        """The features of one utterance, whose `samples` are on the scale of 16-bit integers."""
        if samples.ndim != 1:
            raise InputError("the front end takes one channel. Choose one, or average them.")
        return self.compute_blocks([samples])

    def compute_blocks(self, blocks: Iterable[Array]) -> Features:
        """The same for samples that come in blocks, of which only one is held at a time."""
        held, parts = np.zeros(0, np.float32), []
        if self._settings.front_end == "PSF" or self.shift > self.width:  # Neither can be cut into blocks.
            blocks = [np.concatenate([held, *blocks])]
        noise = np.random.default_rng(0) if self._settings.dither else None
        for block in blocks:
            signal = np.ascontiguousarray(block, np.float32)
            if noise:
                signal = signal + np.float32(self._settings.dither) * (
                    noise.random(len(signal), np.float32) * 2 - 1
                )
            signal = np.concatenate([held, signal]) if len(held) else signal
            parts.append(self._analyse(signal))
            held = signal[len(parts[-1]) * self.shift :]
        rows = parts[0] if len(parts) == 1 else np.concatenate(parts or [self._analyse(held)])
        if self.kind.has("E") and len(rows):
            rows[:, -1] = log_energy(rows[:, -1], self._settings)
        return Features(self._qualify(rows), self.kind, self.period)


def log_energy(energy: Array, settings: Analysis) -> Array:
    """The floor of 1, the least that a window of whole samples can have, keeps digital silence in range."""
    logs = np.log(np.maximum(energy, 1))
    if not settings.normalise_energy:
        return logs
    below_peak = np.minimum(logs.max() - logs, settings.silence_floor * math.log(10) / 10)
    return 1 - settings.energy_scale * below_peak
