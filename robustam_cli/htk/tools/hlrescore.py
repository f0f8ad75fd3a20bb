from robustam_cli.htk.call import Call
from robustam_cli.htk.search_tables import (
    ARCHIVE_KEY,
    LATTICE_KEYS,
    MARK_KEYS,
    OUTPUT_FLAGS,
    SCALE_FLAGS,
    check_search_flags,
)
from robustam_cli.htk.standard import LABEL_KEYS, LM_FILTER, standard
from robustam_cli.htk.table import MANY, Flag, Key, Tool, UsageError, refused


def run(call: Call) -> None:
    if not any(map(call.has, "fwc")):
        raise UsageError(
            "has nothing to do. Give -f for the best paths, -w for lattices, or -c for statistics."
        )
    if call.value("m", "b") not in ("b", "f"):
        raise UsageError("-m takes f or b.")
    check_search_flags(call, "tu")
    from robustam_cli.htk.rescoring import Rescoring

    Rescoring(call).run()


TOOL = Tool(
    "HLRescore",
    "Prune lattices, give them another language model, and find their best paths.",
    "vocabFile latFiles...",
    run,
    flags=(
        Flag("a", "f", "Scale of the acoustic scores (default 1)"),
        Flag("c", "", "Print each lattice's size"),
        Flag("d", "", "Take the probabilities of pronunciations from the dictionary"),
        Flag("f", "", "Write the best paths"),
        Flag("m", "s", "Merge the paths of each sentence, `f` or `b`, for another search"),
        Flag("n", "s", "Expand with this language model, of any order"),
        Flag("t", "f [f]", "Prune first: a beam, and the most arcs a second"),
        Flag("u", "f [f]", "Prune likewise before writing"),
        Flag("w", "", "Write the lattices"),
        *SCALE_FLAGS,
        *OUTPUT_FLAGS,
        Flag("I", "s", "Make each lattice from its words in this MLF; repeatable"),
        Flag("L", "s", "Folder of the lattices"),
        Flag("X", "s", "Their extension (default `lat`)"),
        *standard("GP"),
        refused("wn", "Word-pair grammars"),
    ),
    keys=(
        *MARK_KEYS,
        Key("STARTLMWORD", "The language model's start, if it has no `<s>` (default `STARTWORD`)"),
        Key("ENDLMWORD", "Its end, likewise"),
        LM_FILTER,
        *LATTICE_KEYS,
        ARCHIVE_KEY,
        *LABEL_KEYS,
    ),
    writes=("-i", MANY),
    notes=(
        "Nodes and links are numbered in another order, and lattices are always text.",
        "`-m` leaves exactly one path for each sentence, in either direction. HTK may leave several.",
        "`<s>` and `</s>` are always sentence marks, and a path that lacks them is scored as if it had them.",
        "A word that the language model lacks is `<unk>`, or else its paths are dropped with a warning.",
    ),
)
