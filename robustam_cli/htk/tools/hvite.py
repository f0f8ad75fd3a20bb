from robustam_cli.htk.call import Call
from robustam_cli.htk.model_tables import INPUT_MASK, OWN_FILE_FLAGS, SPEAKER_MASK, TIED_MIXTURE_PRUNING
from robustam_cli.htk.standard import LABEL_KEYS, standard
from robustam_cli.htk.table import MANY, Flag, Key, Tool, UsageError, ignored, refused, refused_key

STYLES = "NCSTWMX"


def run(call: Call) -> None:
    if call.has("a") == call.has("w"):
        raise UsageError("give either -a, to align, or -w and a network, to recognise.")
    if call.has("w") and not call.value("w"):
        raise UsageError("-w with no network (rescoring lattices) is not supported. Name one network.")
    if foreign := set(call.value("o", "")) - set(STYLES):
        raise UsageError(f"-o {min(foreign)} is not known. Choose among the letters {STYLES}.")
    if negative := [letter for letter in "ruv" if call.value(letter, 0) < 0]:
        raise UsageError(f"-{negative[0]} takes no negative number.")
    from robustam_cli.htk.recognition import transcribe

    transcribe(call)


TOOL = Tool(
    "HVite",
    "Align files with their transcripts, or recognise them with a network of words.",
    "VocabFile HMMList DataFiles...",
    run,
    writes=("-i", MANY),
    flags=(
        Flag("a", "", "Align with the label files"),
        Flag("b", "s", "When aligning, put this word at both ends"),
        Flag("f", "", "Write states"),
        SPEAKER_MASK,
        Flag("i", "s", "Write the labels into this MLF"),
        Flag("k", "", "Use each speaker's input transform"),
        Flag("l", "s", "Folder of the output labels"),
        Flag("m", "", "Write models"),
        Flag(
            "o",
            "s",
            "Leave out scores (`S`), times (`T`), words (`W`), models (`M`) or contexts (`X`); "
            "give scores per frame (`N`), or times at frame centres (`C`)",
        ),
        Flag("p", "f", "Log probability added for each word"),
        Flag("r", "f", "Scale of pronunciation probabilities (default 1)"),
        Flag("s", "f", "Scale of the network's probabilities (default 1)"),
        Flag("t", "f [f f]", "Beam; when aligning, the step by which to widen it on failure, and its limit"),
        Flag("u", "i", "When recognising, the most active HMMs; 0 sets no limit"),
        Flag("v", "f", "When recognising, the beam among word ends"),
        Flag("w", "[s]", "Recognise with this network"),
        Flag("y", "s", "Extension of the output labels (default `rec`)"),
        *OWN_FILE_FLAGS,
        *standard("EFGHIJLPX"),
        TIED_MIXTURE_PRUNING,
        ignored("B", "", "It writes no models or transforms"),
        *(refused(letter, "Lattices and N-best lists") for letter in "nqz"),
        *(refused(letter, "Live audio") for letter in "eg"),
        *(refused(letter, "Estimating transforms while decoding; use HERest -u a") for letter in "jK"),
    ),
    keys=(
        Key("HNET:ALLOWCXTEXP", "If `F`, the dictionary's phones are always the names of HMMs"),
        Key("HNET:FORCECXTEXP", "Add contexts even if every phone is the name of an HMM"),
        Key(
            "HNET:ALLOWXWRDEXP",
            "Contexts cross words: always with `FORCECXTEXP`, and else if those within words find no HMM",
        ),
        Key("HREC:FORCEOUT", "When recognising, write the best partial path if none reaches the end"),
        INPUT_MASK,
        *(refused_key(f"HNET:FORCE{side}BI", "Forcing biphones", "F") for side in ("LEFT", "RIGHT")),
        refused_key("HNET:CFWORDBOUNDARY", "Word-internal contexts that reach across `sp`", "T"),
        *LABEL_KEYS,
    ),
    notes=(
        "Files are processed on all cores. The trace's `Act=` is always 0.0.",
        "An alignment starts with twice the beam of `-t`, so it may find a better path than HTK's.",
        "Words are searched as a tree, so a narrow beam loses other paths than in HTK.",
        "With `-t` and no `-u`, active HMMs are limited as in `robustam decode`. A large vocabulary then decodes "
        "several times as fast, and a few sentences change. `-u 0` searches as widely as HTK.",
        "A file with no path is skipped with a warning on standard error. If all are, the call fails.",
        "A word with no phones gets no label.",
        "Across words, a word may be only `sp`, and silence is the context at an edge of the utterance "
        "if the list has neither a biphone nor a monophone. HTK fails on both.",
    ),
)
