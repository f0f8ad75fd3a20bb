"""The flags and settings that mean the same in every tool that has them."""

from robustam_cli.htk.table import Flag, Key, Tool, refused_key

UNIVERSAL_FLAGS = (
    Flag("A", "", "Print the command line"),
    Flag("C", "s", "Read a configuration file, after the one that `HCONFIG` names; repeatable"),
    Flag("D", "", "Print the configuration"),
    Flag("S", "s", "Read further file arguments from a script"),
    Flag("T", "i", "Set the trace flags"),
    Flag("V", "", "Print the version"),
)
COMMAND_SUMMARY = Flag("Q", "", "List the edit commands")
STANDARD_FLAGS = {
    flag.letter: flag
    for flag in (
        Flag("B", "", "Write binary files"),
        Flag("E", "s [s]", "Folder of parent transforms, and their extension"),
        Flag("F", "s", "Format of source data, as `SOURCEFORMAT`"),
        Flag("G", "s", "Format of source labels, as `SOURCELABEL`"),
        Flag("H", "s", "Load an MMF; repeatable"),
        Flag("I", "s", "Load an MLF; repeatable"),
        Flag("J", "s [s]", "Folder of input transforms, and their extension; repeatable"),
        Flag("K", "s [s]", "Folder for output transforms, and their extension"),
        Flag("L", "s", "Folder of input label files"),
        Flag("M", "s", "Folder for output models"),
        Flag("O", "s", "Format of target data, as `TARGETFORMAT`"),
        Flag("P", "s", "Format of target labels, as `TARGETLABEL`"),
        Flag("X", "s", "Extension of label files (default `lab`)"),
    )
}
FLAG_KEYS = {"F": "SOURCEFORMAT", "G": "SOURCELABEL", "O": "TARGETFORMAT", "P": "TARGETLABEL"}


def refused_filters(*kinds: str) -> tuple[Key, ...]:
    return tuple(refused_key(f"HSHELL:{kind}FILTER", "Filters on these files") for kind in kinds)


NETWORK_FILTER = Key("HSHELL:HNETFILTER", "A command that prints the network or lattice named `$`")
NETWORK_OUTPUT_FILTER = Key("HSHELL:HNETOFILTER", "A command that is given the network or lattice for `$`")
LM_FILTER = Key("HSHELL:HLANGMODFILTER", "A command that prints the language model named `$`")
DICTIONARY_FILTER = Key("HSHELL:HDICTFILTER", "A command that prints the dictionary named `$`")

DETECTOR_KEY = Key(
    "HPARM:USESILDET",
    "Of audio, keep only the first utterance, as `MEASURESIL`, `SPEECHTHRESH`, `SILMARGIN` and their kin say",
)
OCTAL_KEY = Key("HSHELL:NONUMESCAPES", "Write bytes past ASCII as they are, not as octal escapes")
TARGET_LABEL_KEY = refused_key("HLABEL:TARGETLABEL", "Writing label formats other than HTK", "HTK")
# For every tool that reads or writes labels.
LABEL_KEYS = (
    OCTAL_KEY,
    refused_key("HLABEL:SOURCELABEL", "Reading label formats other than HTK and TIMIT", "HTK", "TIMIT"),
    TARGET_LABEL_KEY,
    refused_key("HLABEL:LABELSQUOTE", "Quotes around every label"),
    Key("HLABEL:TRANSALT", "Read only this alternative"),
    refused_key("HLABEL:V1COMPAT", "Labels of HTK 1", "F"),
    refused_key("HLABEL:HTKLABELTIMESCALE", "Another unit of time in labels", "1"),
    *refused_filters("HLABEL", "HLABELO"),
    Key("LABFILEMASK", "A mask whose `%` signs give the name of a data file's labels"),
    Key("HLABEL:TRANSLEV", "Read only this level of the labels"),
    Key("HLABEL:STRIPTRIPHONES", "Strip contexts from labels as they are read"),
)


def standard(letters: str) -> tuple[Flag, ...]:
    return tuple(STANDARD_FLAGS[letter] for letter in letters)


def all_flags(tool: Tool) -> tuple[Flag, ...]:
    return (*tool.flags, *([COMMAND_SUMMARY] if tool.commands else []), *UNIVERSAL_FLAGS)
