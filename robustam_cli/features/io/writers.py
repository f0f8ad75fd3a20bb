"""Writing parameter files as a configuration says."""

import functools
import logging
import sys
from collections.abc import Callable

from robustam_cli.base.config import Config
from robustam_cli.corpus.utterance import Features
from robustam_cli.features.io.parameters import write_parameters
from robustam_cli.features.settings import MODULES

log = logging.getLogger(__name__)

Writer = Callable[[str, Features], None]


def parameter_writer(config: Config) -> Writer:
    config.choice("TARGETFORMAT", "HTK", ["HTK"], (*MODULES, "HCOPY"))
    return functools.partial(
        write_parameters,
        compressed=config.flag("SAVECOMPRESSED", False, MODULES),
        crc=config.flag("SAVEWITHCRC", True, MODULES),
        big_endian=sys.byteorder == "big" or not config.flag("NATURALWRITEORDER", False, MODULES),
    )


def like_hcopy(config: Config) -> Writer:
    """HCopy puts TARGETRATE in the header, even where that is no whole number of samples."""
    write, stated = parameter_writer(config), config.number("TARGETRATE", None, MODULES)
    if "SAMPLERATE" in config:  # HCopy has no such key, so there is nothing to match.
        return write

    @functools.cache
    def warn_of_drift(period: float) -> None:
        log.warning(
            "frames are %.1f ticks apart, but the headers say %.0f, as HCopy's do, so times drift. "
            "`feats --data` records the true period.",
            *(period, stated),
        )

    def write_stated(target: str, features: Features) -> None:
        # A period that was read from a parameter file is an int, and stays.
        if stated and isinstance(features.period, float) and round(features.period) != round(stated):
            warn_of_drift(features.period)
            features = Features(features.frames, features.kind, stated)
        write(target, features)

    return write_stated
