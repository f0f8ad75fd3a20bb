from robustam_cli.htk.call import Call
from robustam_cli.htk.standard import standard
from robustam_cli.htk.table import MANY, Flag, Key, Tool, ignored, refused, refused_key


def run(call: Call) -> None:
    from robustam_cli.corpus.io.script import parse_copies, read_copies
    from robustam_cli.htk.copying import copy_files

    copies = parse_copies(call.positional) if call.positional or not call.has("S") else []
    copies += [copy for script in call.paths("S") for copy in read_copies(script)]
    for sources, target in copy_files(copies, call.config, call.value("s", 0.0), call.value("e", 0.0)):
        if call.trace & 1:
            print(" + ".join(source.logical for source in sources), "->", target, "")


TOOL = Tool(
    "HCopy",
    "Turn audio into parameter files, or convert, cut and join files.",
    "src [ + src ...] tgt ...",
    run,
    writes=(MANY,),
    flags=(
        Flag("s", "f", "Start at this time, in units of 100 ns"),
        Flag("e", "f", "End at this time; if not above 0, it counts from the end"),
        *standard("FO"),
        ignored("t", "i", "Width of trace lines"),
        *(refused(letter, "Copying labels, and cutting by them") for letter in "ailmnxGILPX"),
    ),
    keys=(
        Key(
            "HPARM:TARGETKIND",
            "What to write; without it, the kind stays. [Features](features.md) lists the settings of the analysis",
        ),
        Key("HWAVE:TARGETFORMAT", "`HTK` or, for a waveform, `WAV`"),
        refused_key("HPARM:SAVEASVQ", "Vector quantisation", "F"),
    ),
    notes=(
        "Files are converted on all cores. The first that cannot be read ends the run.",
        "Audio is recognised by its content, so FLAC, Ogg and MP3 need no `SOURCEFORMAT`.",
        "Waveforms in HTK's format are always written big-endian.",
        "A target may not be one of the sources, nor be named twice.",
    ),
)
