from robustam_cli.htk.call import Call
from robustam_cli.htk.model_tables import (
    INPUT_MASK,
    NEW_EXTENSION,
    ORPHAN_KEYS,
    OWN_FILE_FLAGS,
    SAVING_KEYS,
    SPEAKER_MASK,
    update_flags,
)
from robustam_cli.htk.standard import NETWORK_FILTER, standard
from robustam_cli.htk.table import Flag, Key, Tool, UsageError, refused, refused_key


def run(call: Call) -> None:
    flags = update_flags(call)
    if call.value("p") != 0 and not (call.has("q") and call.has("r")):
        raise UsageError("the lattices are missing. Give their folders with -q and -r.")
    if call.has("a") != call.has("E"):
        raise UsageError("-a without -E, or -E without -a, is not supported. Give both the same transforms.")
    from robustam_cli.htk.discriminating import reestimate

    reestimate(call, flags)


TOOL = Tool(
    "HMMIRest",
    "Re-estimate a model by one pass of extended Baum-Welch, for MMI or MPE.",
    "hmmList dataFiles...",
    run,
    writes=("-s",),
    flags=(
        Flag("a", "", "With `-E`, train on the features as each speaker's CMLLR transform gives them"),
        SPEAKER_MASK,
        Flag("p", "i", "Only write the accumulators `HDR<i>.acc.1` to `.3`; with 0, update from those given"),
        Flag("q", "s", "Folder of the transcripts' lattices; repeatable"),
        Flag("r", "s", "Folder of the competitors' lattices; repeatable"),
        Flag("s", "s", "Write the states' occupancies to this file"),
        Flag("u", "s", "What to update, from `tmvw` (default all)"),
        Flag("Q", "s", "Extension of the lattices (default `lat`)"),
        *OWN_FILE_FLAGS,
        NEW_EXTENSION,
        *standard("BEFHJM"),
        refused("g", "Maximum likelihood from lattices"),
        refused("l", "Using only the first files"),
        refused("w", "Another floor on mixture weights"),
        refused("qp", "A mask for the folder of `-q`; set `LATMASKNUM`"),
        refused("rp", "A mask for the folder of `-r`; set `LATMASKDEN`"),
        refused("umle", "Updating some parameters by maximum likelihood"),
        refused("Hprior", "A static prior"),
        refused("twodatafiles", "Single-pass retraining"),
    ),
    keys=(
        Key("HMMIREST:MPE", "Minimum phone error, in place of MMI"),
        Key("HFBLAT:LATPROBSCALE", "The factor on all of a lattice's scores (default 1)"),
        Key("HMMIREST:E", "D is at least this times the denominator's occupancy (default 2)"),
        Key("HMMIREST:ISMOOTHTAU", "The frames that the ML estimate of a Gaussian is worth (default 0)"),
        Key("HMMIREST:ISMOOTHTAUW", "The same for mixture weights"),
        Key("HMMIREST:ISMOOTHTAUT", "The same for transitions"),
        Key("HMMIREST:LATFILEMASK", "A mask whose `%` signs give the name of a data file's lattices"),
        Key("HMMIREST:LATMASKNUM", "A mask that gives a folder inside that of `-q`"),
        Key("HMMIREST:LATMASKDEN", "The same for `-r`"),
        NETWORK_FILTER,
        INPUT_MASK,
        Key("HADAPT:PAXFORMMASK", "In place of `-h`, for parent transforms"),
        *(refused_key(f"HMMIREST:{key}", "Other criteria", "F") for key in ("MWE", "MEE", "MLE")),
        *(refused_key(f"HMMIREST:{key}", "Other priors", "F") for key in ("MMIPRIOR", "STATICPRIOR")),
        *(
            refused_key(f"HMMIREST:{key}", "Other priors", "0")
            for key in ("PRIORTAU", "PRIORTAUW", "PRIORTAUT")
        ),
        refused_key("HMMIREST:ICRITOCC", "The old name of `ISMOOTHTAU`", "0"),
        refused_key("HMMIREST:DFACTOROCC", "Another margin for positive variances", "2"),
        *(refused_key(f"HMMIREST:{key}", "Other scales", "1") for key in ("HCRIT", "C", "CW", "CT")),
        *(refused_key(f"HFBLAT:{key}", "Other scales", "1") for key in ("PROBSCALE", "LANGPROBSCALE")),
        refused_key("HFBLAT:PHNINSPEN", "A penalty for each phone", "0"),
        refused_key("HFBLAT:INSCORRECTNESS", "Other measures of accuracy", "-1"),
        *(
            refused_key(f"HFBLAT:{key}", "Other measures of accuracy", "F")
            for key in ("EXACTCORRECTNESS", "MEECONTEXT", "USECONTEXT", "CALCASERROR", "NOSILENCE")
        ),
        refused_key("HMMIREST:USELLF", "Lattices in one file", "F"),
        refused_key("HMMIREST:UPDATEMODE", "Dumping the sum of accumulators", "UPDATE"),
        *ORPHAN_KEYS,
        *SAVING_KEYS,
    ),
    notes=(
        "Lattices need phone times (`d=`), as HDecode.mod and `robustam decode --lattices` write them.",
        "The criteria, means and variances are HTK's, but for rounding. A tee model's transitions differ a little.",
        "The ML criterion is printed without the scale and the grammar.",
        "Of a transcript's lattice, only the best path is used.",
        "There are always three accumulators, and HTK's cannot be mixed with ours.",
    ),
)
