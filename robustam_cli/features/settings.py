"""The front end's settings: read from a configuration, checked, and given HTK's defaults."""

import logging
import math
from dataclasses import dataclass

from robustam_cli.base.config import Config
from robustam_cli.base.config_keys import ANALYSIS_KEYS
from robustam_cli.base.errors import InputError, nearest
from robustam_cli.corpus.io.audio import RawFormat
from robustam_cli.corpus.utterance import TICKS_PER_SECOND, Utterance
from robustam_cli.features.kind import BASES, USER, ParameterKind

log = logging.getLogger(__name__)

DEFAULT_CONFIG = Config.of(
    TARGETKIND="MFCC_0_D_A_Z",
    TARGETRATE=100000.0,
    WINDOWSIZE=250000.0,
    USEHAMMING=True,
    PREEMCOEF=0.97,
    NUMCHANS=26,
    NUMCEPS=12,
    CEPLIFTER=22,
    DELTAWINDOW=3,  # HTK's 2 makes more errors on development speakers, most of all with little data.
    ACCWINDOW=3,
)

MODULES = ("HPARM", "HWAVE", "HSHELL")  # the prefixes that reach the front end
FRONT_ENDS = ("HTK", "PSF")
RAW_FORMATS = ("NOHEAD", "ALIEN", "SCRIBE")
HEADED_FORMATS = ("HTK", "WAV", "WAVE", "NIST", "TIMIT", "AIFF", "SUNAU8", "FLAC", "OGG", "MP3")
UNSUPPORTED_FLAGS = ("V1COMPAT", "SAVEASVQ")
UNSUPPORTED_TEXTS = ("MATTRANFN", "SIDEXFORMMASK", "VQTABLE", "HWAVEFILTER", "HPARMFILTER", "HPARMOFILTER")
WINDOW_KEYS = ("DELTAWINDOW", "ACCWINDOW", "THIRDWINDOW")
SCRIBE_PERIOD = 500.0
RATES = (1_000, 1_000_000)  # Hz


@dataclass(frozen=True)
class Analysis:
    """From samples to static coefficients. Times are in ticks, and frequencies in Hz."""

    config: Config  # for errors that name a setting's place
    front_end: str
    shift: float
    window: float
    dither: float
    zero_mean: bool
    preemphasis: float
    hamming: bool
    double_fft: bool
    power: bool
    channels: int
    low: float | None
    high: float | None
    warp: float
    warp_low: float
    warp_high: float
    compression: float
    order: int
    cepstra: int
    lifter: int
    cepstral_scale: float
    raw_energy: bool
    normalise_energy: bool
    energy_scale: float
    silence_floor: float  # dB

    def error(self, key: str, complaint: str) -> InputError:
        return self.config.error(key, complaint, MODULES)


@dataclass(frozen=True)
class Differences:
    windows: tuple[int, ...]  # for _D, _A and _T
    simple: bool


@dataclass(frozen=True)
class AudioSettings:
    raw: RawFormat | None
    rate: float | None  # Hz
    channel: int | None
    resampled: float | None  # the rate that all audio is brought to

    def channel_of(self, utterance: Utterance) -> int | None:
        return self.channel if utterance.channel is None else utterance.channel


def refuse_unsupported(config: Config) -> None:
    for key in UNSUPPORTED_FLAGS + UNSUPPORTED_TEXTS:
        read = config.flag if key in UNSUPPORTED_FLAGS else config.text
        if read(key, None, (*MODULES, "HCOPY")):
            raise config.error(key, "is not supported, and would change the features. Remove it.")
    if config.flag("HIGHDIFF", False, MODULES) and (kind := target_kind(config)) and kind.has("T"):
        raise config.error("HIGHDIFF", "is not supported, and would add fourth differences. Remove it.")


def target_kind(config: Config, key: str = "TARGETKIND") -> ParameterKind | None:
    """TARGETKIND as it is in memory, without _C and _K. None if it is not set, or is plain ANON."""
    text = config.text(key, "ANON", MODULES)
    try:
        kind = modern_kind(ParameterKind.parse(text))
    except ValueError as error:
        base = text.upper().partition("_")[0]
        cure = " Choose from _E _0 _D _A _T _N _Z." if base in BASES else nearest(base, BASES)
        raise config.error(key, f"is wrong: {error}.{cure}", MODULES) from None
    if fault := kind_fault(kind):
        raise config.error(key, f"is not supported: {fault}.", MODULES)
    return None if kind == ParameterKind("ANON") else kind


def spliced(config: Config, context: int, kind: ParameterKind) -> Config:
    """The settings for frames of `kind`, joined to their neighbours."""
    return config | Config.of(TARGETKIND="USER", ANALYSISKIND=kind, SPLICE=context)


def splice_context(config: Config) -> int:
    context = _integer(config, "SPLICE", 0, 0, 50)
    if context and not (target_kind(config) == USER and target_kind(config, "ANALYSISKIND")):
        raise config.error(
            "SPLICE", "needs TARGETKIND = USER, and what to splice, such as ANALYSISKIND = MFCC_0_Z.", MODULES
        )
    return context


def unspliced(config: Config) -> Config:
    """The settings of the frames that SPLICE joins."""
    if not splice_context(config):
        return config
    return config.without("SPLICE", "ANALYSISKIND") | Config.of(
        TARGETKIND=target_kind(config, "ANALYSISKIND")
    )


def modern_kind(kind: ParameterKind) -> ParameterKind:
    if kind.base == "LPDELCEP":
        kind = ParameterKind("LPCEPSTRA", kind.qualifiers | {"D"})
    return kind.without("CK")


def kind_fault(kind: ParameterKind) -> str | None:
    if kind.base in ("WAVEFORM", "DISCRETE", "IREFC") or kind.has("V"):
        return "choose MFCC, PLP, FBANK, MELSPEC, LPCEPSTRA, LPC, LPREFC or USER, without _V"
    for qualifier, needed in ("AD", "TA", "ND"):
        if kind.has(qualifier) and not kind.has(needed):
            return f"_{qualifier} needs _{needed}"
    if kind.has("N") and kind.has("E") == kind.has("0"):
        return "_N needs one of _E and _0"
    return None


def analyses(config: Config) -> bool:
    """Whether it says how to analyse audio."""
    return any(key in config for key in ANALYSIS_KEYS - {"FRONTEND"})


def with_analysis(config: Config) -> Config:
    """`config`, with the default analysis if it says nothing of how audio is to be analysed."""
    if analyses(config):
        return config
    log.warning(
        "no configuration says how to analyse audio, so the default is used. If a model was trained on other "
        "features, give their settings with -C."
    )
    return DEFAULT_CONFIG.without("TARGETKIND") | config


def analysis_settings(config: Config) -> Analysis:
    if config.find("TARGETRATE", MODULES) is None:
        raise InputError(
            "TARGETRATE is not set, and audio needs it. Add TARGETRATE = 100000 for a frame every 10 ms.",
            config.settings[-1].path if config else None,
        )
    low, high = (config.number(key, -1.0, MODULES) for key in ("LOFREQ", "HIFREQ"))
    return Analysis(
        config=config,
        front_end=config.choice("FRONTEND", "HTK", FRONT_ENDS, MODULES),
        shift=_number(config, "TARGETRATE", 0.0, 1, TICKS_PER_SECOND),
        window=_number(config, "WINDOWSIZE", 256000.0, 1, TICKS_PER_SECOND),
        dither=abs(_number(config, "ADDDITHER", 0.0, -32768, 32768)),
        zero_mean=config.flag("ZMEANSOURCE", False, MODULES),
        preemphasis=_number(config, "PREEMCOEF", 0.97, 0, 1),
        hamming=config.flag("USEHAMMING", True, MODULES),
        double_fft=config.flag("DOUBLEFFT", False, MODULES),
        power=config.flag("USEPOWER", False, MODULES),
        channels=_integer(config, "NUMCHANS", 20, 2, 1000),
        low=low if low >= 0 else None,
        high=high if high >= 0 else None,
        warp=_number(config, "WARPFREQ", 1.0, 0.5, 2),
        warp_low=_number(config, "WARPLCUTOFF", 0.0, 0, math.inf),
        warp_high=_number(config, "WARPUCUTOFF", 0.0, 0, math.inf),
        compression=_number(config, "COMPRESSFACT", 0.33, 0.01, 1),
        order=_integer(config, "LPCORDER", 12, 1, 1000),
        cepstra=_integer(config, "NUMCEPS", 12, 1, 1000),
        lifter=_integer(config, "CEPLIFTER", 22, 0, 1000),
        cepstral_scale=_number(config, "CEPSCALE", 1.0, -1e6, 1e6),
        raw_energy=config.flag("RAWENERGY", True, MODULES),
        normalise_energy=config.flag("ENORMALISE", True, MODULES),
        energy_scale=_number(config, "ESCALE", 0.1, -1000, 1000),
        silence_floor=_number(config, "SILFLOOR", 50.0, 0, 1000),
    )


def difference_settings(config: Config) -> Differences:
    windows = tuple(_integer(config, key, 2, 1, 100) for key in WINDOW_KEYS)
    return Differences(windows, config.flag("SIMPLEDIFFS", False, MODULES))


def audio_settings(config: Config) -> AudioSettings:
    name = config.choice("SOURCEFORMAT", "HTK", HEADED_FORMATS + RAW_FORMATS, MODULES)
    period = _number(config, "SOURCERATE", SCRIBE_PERIOD if name == "SCRIBE" else 0.0, 0, TICKS_PER_SECOND)
    rate = TICKS_PER_SECOND / period if period else None
    side = config.choice("STEREOMODE", None, ("LEFT", "RIGHT"), MODULES)
    raw = None
    if name in RAW_FORMATS:
        if rate is None:
            raise config.error(
                "SOURCEFORMAT", "needs SOURCERATE, in units of 100 ns: 625 for 16 kHz.", MODULES
            )
        big_endian = config.text("BYTEORDER", "VAX", MODULES).upper() != "VAX"
        skipped = _integer(config, "HEADERSIZE", 0, 0, 2**31) if name == "ALIEN" else 0
        raw = RawFormat(rate, big_endian, skipped, config.flag("FORCESOURCERATE", False, MODULES))
    return AudioSettings(raw, rate, None if side is None else int(side == "RIGHT"), sample_rate(config))


def sample_rate(config: Config) -> float | None:
    """SAMPLERATE, in Hz."""
    return _number(config, "SAMPLERATE", 0.0, *RATES) if config.find("SAMPLERATE", MODULES) else None


def _number(config: Config, key: str, default: float, least: float, most: float) -> float:
    value = config.number(key, default, MODULES)
    if not least <= value <= most:
        raise config.error(key, f"is out of range. Choose a value from {least} to {most}.", MODULES)
    return value


def _integer(config: Config, key: str, default: int, least: int, most: int) -> int:
    _number(config, key, default, least, most)
    return config.integer(key, default, MODULES)
