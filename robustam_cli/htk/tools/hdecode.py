from robustam_cli.htk.call import Call
from robustam_cli.htk.model_tables import INPUT_MASK, LOADING_KEYS, OWN_FILE_FLAGS, SPEAKER_MASK
from robustam_cli.htk.search_tables import (
    ARCHIVE_KEY,
    LATTICE_KEYS,
    MARK_KEYS,
    OUTPUT_FLAGS,
    SCALE_FLAGS,
    check_search_flags,
)
from robustam_cli.htk.standard import LM_FILTER, OCTAL_KEY, TARGET_LABEL_KEY, standard
from robustam_cli.htk.table import MANY, Flag, Key, Tool, UsageError, ignored, refused


def run(call: Call) -> None:
    if not call.has("w"):
        raise UsageError("give -w with a language model, or -w alone for each file's lattice.")
    if call.value("a", 1.0) <= 0 or call.value("n", 1) < 1:
        raise UsageError("-a and -n take numbers above 0.")
    check_search_flags(call, "rtuv")
    from robustam_cli.htk.large_vocabulary import decode

    decode(call, marks_phones=call.tool.name.endswith(".mod"))


TOOL = Tool(
    "HDecode",
    "Recognise files with an n-gram model, or each with its own lattice.",
    "VocabFile HMMList DataFiles...",
    run,
    flags=(
        Flag("a", "f", "Scale of the acoustic scores (default 1)"),
        SPEAKER_MASK,
        Flag("m", "", "Use each speaker's input transform"),
        Flag("n", "i", "The most arcs into a node of a lattice (default 32)"),
        Flag("t", "f [f]", "Beam. The second number has no effect"),
        Flag("u", "i", "The most active HMMs; 0 sets no limit"),
        Flag("v", "f [f]", "The beam among word ends. The second number has no effect"),
        Flag("w", "[s]", "The language model; with none, each file's lattice"),
        Flag("z", "s", "Write lattices, with this extension"),
        *SCALE_FLAGS,
        *OUTPUT_FLAGS,
        *OWN_FILE_FLAGS,
        Flag("L", "s", "Folder of the input lattices"),
        Flag("X", "s", "Their extension (default `lat`)"),
        *standard("EFHJP"),
        ignored("k", "i", "Frames that are scored together"),
        refused("R", "Tracing the search along a given alignment"),
    ),
    keys=(
        *MARK_KEYS,
        Key("HDECODE:LATPRUNEBEAM", "Keep in a lattice the paths this near the best (default 150)"),
        Key("HLVREC:FORCELATOUT", "If `F`, skip a file in which no path reaches the end"),
        INPUT_MASK,
        LM_FILTER,
        *LATTICE_KEYS,
        OCTAL_KEY,
        *LOADING_KEYS,
        TARGET_LABEL_KEY,
        ARCHIVE_KEY,
    ),
    writes=("-i", MANY),
    notes=(
        "It is the search of `robustam decode`, so a beam loses other paths than in HTK, and lattices differ. "
        "With `-t` and no `-u` or `-v`, that command's limits apply.",
        "Any order of n-gram and any kind of context will do, and an input lattice need not be deterministic.",
        "The trace has only each file's name.",
    ),
)
