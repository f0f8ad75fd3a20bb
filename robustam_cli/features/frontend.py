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
from robustam_cli.kernels import core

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
        self._energy = log_energy(self._settings) if kind.has("E") else None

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
        if self._energy:
            self._energy.apply(rows)
        return Features(self._qualify(rows) if self._qualify else rows, self.kind, self.period)

    def wave_form(self, rate: int) -> core.WaveForm | None:
        """For the core to do all this to plain WAV files, if it can."""
        if self._settings.dither or not isinstance(self._analyse, core.SpectralAnalysis):
            return None
        return core.WaveForm(rate, self._analyse, self._energy, self._qualify)


def log_energy(settings: Analysis) -> core.LogEnergy:
    nats = settings.silence_floor * math.log(10) / 10
    return core.LogEnergy(settings.normalise_energy, nats, settings.energy_scale)
