import logging

from robustam_cli.htk.call import Call
from robustam_cli.htk.model_tables import (
    INPUT_MASK,
    NEW_EXTENSION,
    ORPHAN_KEYS,
    OWN_FILE_FLAGS,
    SAVING_KEYS,
    SPEAKER_MASK,
    WEIGHT_FLOOR,
    update_flags,
)
from robustam_cli.htk.standard import LABEL_KEYS, standard
from robustam_cli.htk.table import Flag, Key, Tool, UsageError, ignored, refused, refused_key

log = logging.getLogger(__name__)


def run(call: Call) -> None:
    flags = update_flags(call, "tmvwap")
    if "a" in flags and (flags != "a" or call.has("p")):
        raise UsageError("-u a with other letters or -p is not supported. Estimate transforms alone.")
    if flags == "a" and call.has("s"):
        log.warning("-s is ignored. As in HTK, -u a writes no statistics.")
    if "p" in flags and ("t" in flags or flags == "p"):
        raise UsageError("-u p (MAP) goes with the letters m, v and w, as in -u pm.")
    if negative := [letter for letter in "lp" if call.value(letter, 0) < 0]:
        raise UsageError(f"-{negative[0]} takes no negative number.")
    from robustam_cli.htk.embedded import reestimate

    reestimate(call, flags)


TOOL = Tool(
    "HERest",
    "Re-estimate a model by one pass of embedded Baum-Welch, or adapt it to speakers.",
    "hmmList dataFiles...",
    run,
    writes=("-s",),
    flags=(
        Flag("a", "", "Align through each speaker's input transform"),
        Flag("c", "f", "Leave out the frames whose log posterior is below minus this (default 10)"),
        SPEAKER_MASK,
        Flag("l", "i", "Estimate a transform from at most this many files"),
        Flag("m", "i", "Leave an HMM with fewer examples as it is (default 3)"),
        Flag("p", "i", "Only write the accumulator `HER<i>.acc`; with 0, update from the accumulators given"),
        Flag("s", "s", "Write the states' occupancies to this file"),
        Flag("t", "f [f f]", "Beam; the step by which to widen it on failure, and its limit"),
        Flag(
            "u", "s", "What to update, from `tmvw` (default all); with `p`, by MAP. `a` estimates transforms"
        ),
        Flag("v", "f", "Least variance, if the model has no floor"),
        WEIGHT_FLOOR,
        *OWN_FILE_FLAGS,
        NEW_EXTENSION,
        *standard("BEFGHIJKLMX"),
        ignored("z", "[s]", "Name of a TMF"),
        refused("r", "Single-pass retraining"),
    ),
    keys=(
        Key("HEREST:UPDATEMODE", "With `-p 0`: `UPDATE`, `DUMP` the sum to `HER0.acc`, or `BOTH`"),
        Key("HFB:MINFORPROB", "As `-c`"),
        Key("HFB:PRUNEINIT", "With `PRUNEINC` and `PRUNELIM`, as `-t`"),
        Key("HTRAIN:BINARYACCFORMAT", "If `F`, write accumulators as text"),
        Key("HMAP:METHOD", "`SMAP` makes `-u p` adapt means and variances by SMAP, with its own priors"),
        Key("HMAP:MAPTAU", "The frames that MAP's prior is worth (default 10)"),
        Key("HMAP:MINVAR", "As `-v`, for `-u p`"),
        Key("HADAPT:TRANSKIND", "`MLLRMEAN` (default) or `CMLLR`"),
        Key(
            "HADAPT:ADAPTKIND",
            "`BASE` (default) uses the classes of `BASECLASS`, and `TREE` those of `REGTREE`",
        ),
        Key("HADAPT:BASECLASS", "File of base classes, in a `-J` folder (default `global`)"),
        Key("HADAPT:REGTREE", "File of a regression tree, in a `-J` folder"),
        Key("HADAPT:SPLITTHRESH", "Fewest frames for a transform (default 1000)"),
        Key("HADAPT:BLOCKSIZE", 'Blocks of the matrices, such as `"IntVec 3 13 13 13"` (default full)'),
        Key(
            "HADAPT:CMLLRBLOCKSIZE",
            "Any of the last five, after the name of a `TRANSKIND`, holds for that kind",
        ),
        Key("HADAPT:SAVESPKRMODELS", "With `MLLRMEAN`, write each speaker's model too"),
        INPUT_MASK,
        Key("HADAPT:PAXFORMMASK", "In place of `-h`, for parent transforms"),
        refused_key("HADAPT:USEBIAS", "Transforms with no offset", "T"),
        refused_key("HADAPT:MLLRDIAGCOV", "Estimating transforms of variances", "F"),
        refused_key("HADAPT:KEEPXFORMDISTINCT", "All transforms in one TMF", "T"),
        refused_key("HADAPT:MAXXFORMITER", "Other than 10 iterations of CMLLR", "10"),
        refused_key("HMAP:MINEGS", "Fewest examples for MAP, above 1", "0", "1"),
        refused_key("HMAP:MIXWEIGHTFLOOR", "Floors on MAP's weights, above 2", "0", "1", "2"),
        refused_key("HEREST:VARFLOORPERCENTILE", "Floors at a percentile", "0"),
        *(
            refused_key(f"HEREST:{key}", "Two-model re-estimation")
            for key in ("ALIGNMODELMMF", "ALIGNMODELDIR", "ALIGNHMMLIST")
        ),
        *(refused_key(f"HFB:{key}", "Skipping frames") for key in ("HSKIPSTART", "HSKIPEND")),
        *ORPHAN_KEYS,
        *SAVING_KEYS,
        *LABEL_KEYS,
    ),
    notes=(
        "Files are processed on all cores, and the result does not depend on their number.",
        "The beam of `-t` keeps other paths than HTK's. Long training on little data magnifies that: see "
        "[Public pipelines](results-htk.md#public-pipelines).",
        "Transforms are written as text. A speaker with too little speech gets the identity.",
        "Classes and transforms are found in the folders of `-J`, and cannot be loaded with `-H`.",
        "An accumulator that is stale, damaged or given twice is refused.",
        "A file that cannot be aligned is skipped with a warning. If all are, the call fails.",
    ),
)
