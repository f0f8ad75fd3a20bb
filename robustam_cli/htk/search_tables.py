"""The flags and settings that HVite, HDecode and HLRescore share."""

from robustam_cli.htk.call import Call
from robustam_cli.htk.standard import DICTIONARY_FILTER, NETWORK_FILTER, NETWORK_OUTPUT_FILTER
from robustam_cli.htk.table import Flag, Key, UsageError, refused_key

STYLES = "NCSTWMX"

SCALE_FLAGS = (
    Flag("p", "f", "Log probability added for each word"),
    Flag("r", "f", "Scale of pronunciation probabilities (default 1)"),
    Flag("s", "f", "Scale of the grammar's probabilities (default 1)"),
)

OUTPUT_FLAGS = (
    Flag("i", "s", "Write the labels into this MLF"),
    Flag("l", "s", "Folder of the output labels and lattices"),
    Flag(
        "o",
        "s",
        "Leave out scores (`S`), times (`T`), words (`W`), models (`M`) or contexts (`X`); "
        "give scores per frame (`N`), or times at frame centres (`C`)",
    ),
    Flag("q", "s", "The fields of a lattice, from `tvalrdmn` (default all); `A` puts words on links"),
    Flag("y", "s", "Extension of the output labels (default `rec`)"),
)

MARK_KEYS = (
    Key("STARTWORD", "The dictionary's word for the start of a sentence, if not `<s>`"),
    Key("ENDWORD", "Likewise for its end"),
)

LATTICE_KEYS = (
    Key("LATFILEMASK", "A mask whose `%` signs give the name of a file's lattice"),
    NETWORK_FILTER,
    NETWORK_OUTPUT_FILTER,
    DICTIONARY_FILTER,
)
ARCHIVE_KEY = refused_key("HLAT:USELLF", "Archives of lattices", "F")


def check_search_flags(call: Call, never_negative: str) -> None:
    if foreign := set(call.value("o", "")) - set(STYLES):
        raise UsageError(f"-o {min(foreign)} is not known. Choose among the letters {STYLES}.")
    if negative := [letter for letter in never_negative if min(call.values(letter, (0,))) < 0]:
        raise UsageError(f"-{negative[0]} takes no negative number.")
