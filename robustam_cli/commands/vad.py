from pathlib import Path
from typing import TYPE_CHECKING

from robustam_cli.commands import inputs, stream_options
from robustam_cli.commands.base import Report, command

if TYPE_CHECKING:
    from robustam_cli.online.streams import StreamInput


@command("robustam vad meeting.wav -o meeting.lab")
@stream_options.source(listed=False)
@inputs.new_file("HTK labels; RTTM if the name ends in .rttm, and a script for -S if in .scp.")
def vad(source: "StreamInput", output: Path) -> Report:
    """Cut a recording into utterances.

    RECORDING is an audio file, or - for 16-bit little-endian samples on standard input.
    """
    from robustam_cli.online.streams import span_figures
    from robustam_cli.workflows.segment import find_speech

    spans = [span_figures(span) for span in find_speech(source, output)]
    seconds = sum(span["end"] - span["start"] for span in spans)
    return Report(
        f"{output}: {len(spans)} utterances, {seconds:.1f} seconds",
        {"utterances": len(spans), "seconds": seconds, "segments": spans},
    )
