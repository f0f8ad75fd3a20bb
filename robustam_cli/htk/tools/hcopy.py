from contextlib import nullcontext

from robustam_cli.base.output import together
from robustam_cli.htk.call import Call
from robustam_cli.htk.standard import DETECTOR_KEY, LABEL_KEYS, refused_filters, standard
from robustam_cli.htk.table import MANY, Flag, Key, Tool, ignored, refused_key


def run(call: Call) -> None:
    with together() if call.has("i") else nullcontext():  # An MLF must describe the files that are there.
        _copy(call)


def _copy(call: Call) -> None:
    from robustam_cli.corpus.io.script import parse_copies, read_copies
    from robustam_cli.htk.copying import copy_files
    from robustam_cli.htk.excerpts import Cutter
    from robustam_cli.htk.labels import file_name, save_labels

    copies = parse_copies(call.positional) if call.positional or not call.has("S") else []
    copies += [copy for script in call.paths("S") for copy in read_copies(script)]
    copies = list(dict.fromkeys(copies))  # A line that is repeated would only write the same file again.
    cut, entries = Cutter(call), []
    for (sources, target), labels in copy_files(copies, call.config, cut):
        if cut.has_labels:
            entries.append((file_name(target, call.value("l"), call.value("X", "lab")), labels))
        if call.trace & 1:
            print(" + ".join(source.logical for source in sources), "->", target, "")
    save_labels(entries, call.value("i"), call.config)


TOOL = Tool(
    "HCopy",
    "Turn audio into parameter files, or convert, cut and join files.",
    "src [ + src ...] tgt ...",
    run,
    writes=("-i", MANY),
    flags=(
        Flag("s", "f", "Start at this time, in units of 100 ns"),
        Flag("e", "f", "End at this time; if not above 0, it counts from the end"),
        Flag("n", "i [i]", "Take the segment of this label, or from the first to the second; -1 is the last"),
        Flag("x", "s [i]", "Take the segment of the first label of this name, or of the i'th"),
        Flag("a", "i", "The level of labels that `-n` and `-x` count (default 1)"),
        Flag("m", "f", "A margin round such a segment"),
        Flag("i", "s", "Write the targets' labels into this MLF. Any flag about labels has them copied"),
        Flag("l", "s", "Folder of the targets' labels"),
        *standard("FGILOPX"),
        ignored("t", "i", "Width of trace lines"),
    ),
    keys=(
        Key(
            "HPARM:TARGETKIND",
            "What to write; without it, the kind stays. [Features](features.md) lists the settings of the analysis",
        ),
        Key("HWAVE:TARGETFORMAT", "`HTK` or, for a waveform, `WAV`"),
        Key("HSHELL:HWAVEFILTER", "A command that prints the audio named `$`"),
        DETECTOR_KEY,
        *refused_filters("HWAVEO"),
        *LABEL_KEYS,
        refused_key("HPARM:SAVEASVQ", "Vector quantisation", "F"),
    ),
    notes=(
        "Files are converted on all cores. The first that cannot be read ends the run.",
        "Audio is recognised by its content, so FLAC, Ogg and MP3 are decoded whatever `SOURCEFORMAT` says.",
        "Waveforms in HTK's format are always written big-endian.",
        "A target may not be one of the sources, nor be named for two of them, and a script may not be empty.",
    ),
)
