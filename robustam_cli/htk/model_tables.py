"""The flags and settings that the tools on models share."""

from robustam_cli.htk.call import Call
from robustam_cli.htk.standard import refused_filters
from robustam_cli.htk.table import Flag, Key, UsageError, ignored, refused_key

MIN_WEIGHT = 1e-5  # HTK's MINMIX

OWN_FILE_FLAGS = (
    Flag("d", "s", "Folder of the HMMs that no MMF defines"),
    Flag("x", "s", "Extension of their files"),
)
NEW_EXTENSION = Flag("o", "s", "Extension for those files, if `KEEPDISTINCT` has them written")
NEW_NAME = Flag("o", "s", "Name of the new HMM, and of its file")
SEGMENT_LABEL = Flag("l", "s", "Use only the segments that have this label")
WEIGHT_FLOOR = Flag("w", "f", "Floor mixture weights at this times 1e-5")
TIED_MIXTURE_PRUNING = ignored("c", "f", "Pruning of tied mixtures")
SPEAKER_MASK = Flag("h", "s", "Mask whose `%` signs pick the speaker out of a file's name")
INPUT_MASK = Key("HADAPT:INXFORMMASK", "In place of `-h`, for input transforms")
LOADING_KEYS = refused_filters("HMMDEF", "HMMLIST")
SAVING_KEYS = (
    *LOADING_KEYS,
    *refused_filters("HMMDEFO", "HMMLISTO"),
    Key("HMODEL:SAVEBINARY", "As `-B`"),
    refused_key("HMODEL:SAVEGLOBOPTS", "Files without `~o`", "T"),
    refused_key("HMODEL:HMMSETKIND", "Tied-mixture and discrete systems", "PLAIN", "SHARED"),
)
ORPHAN_KEYS = (
    Key("HMODEL:KEEPDISTINCT", "Write each HMM that is in no MMF to a file of its own"),
    Key("HMODEL:ORPHANMACFILE", "Where such HMMs go otherwise, if no MMF was loaded (default `newMacros`)"),
)
ISOLATED_FLAGS = (
    Flag("e", "f", "Stop when an example's average log-likelihood gains less (default 0.0001)"),
    Flag("i", "i", "Most iterations (default 20)"),
    SEGMENT_LABEL,
    Flag("m", "i", "Fewest examples (default 3)"),
    Flag("u", "s", "What to update, from `tmvw` (default all)"),
    WEIGHT_FLOOR,
)


def update_flags(call: Call, allowed: str = "tmvw") -> str:
    flags = call.value("u", "tmvw")
    if foreign := [letter for letter in flags if letter not in allowed]:
        what = (
            " (semi-tied transforms, which `robustam mllt` and `hlda` estimate)" if foreign[0] == "s" else ""
        )
        raise UsageError(f"-u {foreign[0]}{what} is not supported. Choose among the letters {allowed}.")
    return flags


def least_weight(call: Call) -> float:
    return call.value("w", 0.0) * MIN_WEIGHT


def beam_widths(call: Call) -> tuple[float, float, float]:
    """Of `-t f [i l]`, or of HERest's settings."""
    configured = tuple(call.config.number(f"PRUNE{key}", 0.0, "HFB") for key in ("INIT", "INC", "LIM"))
    width, step, limit = (*call.values("t", configured if call.module == "HEREST" else (0.0,)), 0.0, 0.0)[:3]
    if min(width, step, limit) < 0:
        raise UsageError("-t takes no negative number. Give a beam such as 250, or 0 for none.")
    return width, step, limit
