"""Writing parameter files as a configuration says."""

import logging
import sys
from collections.abc import Sequence

from robustam_cli.base.config import Config
from robustam_cli.base.output import drafting
from robustam_cli.corpus.utterance import Features
from robustam_cli.features.io.parameters import SHORT_RANGE, float_form, write_parameters
from robustam_cli.features.settings import MODULES
from robustam_cli.kernels import core

log = logging.getLogger(__name__)


class Writer:
    """With a `stated` period, headers give that, even where it is no whole number of samples."""

    def __init__(self, config: Config, stated: float | None = None) -> None:
        config.choice("TARGETFORMAT", "HTK", ["HTK"], (*MODULES, "HCOPY"))
        self._compressed = config.flag("SAVECOMPRESSED", False, MODULES)
        self._crc = config.flag("SAVEWITHCRC", True, MODULES)
        self._big_endian = sys.byteorder == "big" or not config.flag("NATURALWRITEORDER", False, MODULES)
        self._stated, self._drifting = stated, set[float]()

    def __call__(self, target: str, features: Features) -> None:
        features = Features(features.frames, features.kind, self._period(features.period))
        write_parameters(target, features, self._compressed, self._crc, self._big_endian)

    def write_all(self, files: Sequence[tuple[str, Features]]) -> None:
        """The same for many targets, of which the core writes the ordinary ones in one call."""
        plain = not self._compressed and all(0 < 4 * own.frames.shape[1] <= SHORT_RANGE for _, own in files)
        written = [False] * len(files)
        if plain:
            with drafting([target for target, _ in files]) as (drafts, written):
                written[:] = core.write_features(
                    [
                        (draft, target, self._form(own), own.frames)
                        for draft, (target, own) in zip(drafts, files, strict=True)
                    ]
                )
        for file, done in zip(files, written, strict=True):
            if not done:
                self(*file)

    def _form(self, features: Features) -> core.ParameterForm:
        period, dims = self._period(features.period), features.frames.shape[1]
        return float_form(features.kind, period, dims, self._crc, self._big_endian)

    def _period(self, period: float) -> float:
        # A period that was read from a parameter file is an int, and stays.
        if not (self._stated and isinstance(period, float) and round(period) != round(self._stated)):
            return period
        if period not in self._drifting:
            self._drifting.add(period)
            log.warning(
                "frames are %.1f ticks apart, but the headers say %.0f, as HCopy's do, so times drift. "
                "`feats --data` records the true period.",
                *(period, self._stated),
            )
        return self._stated


def like_hcopy(config: Config) -> Writer:
    """HCopy puts TARGETRATE in the header. It has no key SAMPLERATE, so with that there is nothing to match."""
    stated = config.number("TARGETRATE", None, MODULES)
    return Writer(config, None if "SAMPLERATE" in config else stated)
