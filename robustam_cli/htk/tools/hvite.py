from robustam_cli.htk.call import Call
from robustam_cli.htk.model_tables import (
    INPUT_MASK,
    LOADING_KEYS,
    OWN_FILE_FLAGS,
    SPEAKER_MASK,
    TIED_MIXTURE_PRUNING,
)
from robustam_cli.htk.search_tables import OUTPUT_FLAGS, SCALE_FLAGS, check_search_flags
from robustam_cli.htk.standard import (
    DETECTOR_KEY,
    DICTIONARY_FILTER,
    LABEL_KEYS,
    NETWORK_FILTER,
    NETWORK_OUTPUT_FILTER,
    standard,
)
from robustam_cli.htk.table import MANY, Flag, Key, Tool, UsageError, ignored, refused


def run(call: Call) -> None:
    if not call.value("w") and call.has("a") == call.has("w"):
        raise UsageError(
            "give either -a, to align, or -w, to recognise with a network or with each file's own."
        )
    check_search_flags(call, "nruv")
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
        Flag("k", "", "Use each speaker's input transform"),
        Flag("m", "", "Write models"),
        Flag("n", "i [i]", "The most arcs into a node of a lattice, and the number of sentences to write"),
        Flag("t", "f [f f]", "Beam; when aligning, the step by which to widen it on failure, and its limit"),
        Flag("u", "i", "When recognising, the most active HMMs; 0 sets no limit"),
        Flag("v", "f", "When recognising, the beam among word ends"),
        Flag(
            "w",
            "[s]",
            "Recognise with this network, even under `-a`; with none, with each file's own (`-L`, `-X`)",
        ),
        Flag(
            "z",
            "s",
            "With `-n`, write lattices with this extension. `-m` and `-f` add the times of models and states",
        ),
        *SCALE_FLAGS,
        *OUTPUT_FLAGS,
        *OWN_FILE_FLAGS,
        *standard("EFGHIJLPX"),
        TIED_MIXTURE_PRUNING,
        ignored("B", "", "It writes no models or transforms"),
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
        Key("HNET:FORCELEFTBI", "Use only left contexts; `FORCERIGHTBI` is its twin"),
        Key("HNET:CFWORDBOUNDARY", "If `F`, contexts within a word reach across `sp`"),
        DETECTOR_KEY,
        NETWORK_FILTER,
        NETWORK_OUTPUT_FILTER,
        DICTIONARY_FILTER,
        *LOADING_KEYS,
        *LABEL_KEYS,
    ),
    notes=(
        "Files are processed on all cores. The trace's `Act=` is always 0.0.",
        "An alignment starts with twice the beam of `-t`, so it may find a better path than HTK's.",
        "Words are searched as a tree, so a narrow beam loses other paths than in HTK.",
        "With `-t` and no `-u`, active HMMs are limited as in `robustam decode`. A large vocabulary then decodes "
        "faster, and a few sentences change. `-u 0` searches as widely as HTK.",
        "A file with no path is skipped with a warning on standard error. If all are, the call fails.",
        "A lattice has the paths within 250 of the best, or within `-t`, so its arcs are not HTK's. It is text.",
        "After the first, the sentences of an N-best list may differ from HTK's.",
        "A word with no phones gets no label. In HTK it gets one of no length.",
        "Across words, a word may be only `sp`, and silence is the context at an edge of the utterance "
        "if the list has neither a biphone nor a monophone. HTK fails on both.",
    ),
)
