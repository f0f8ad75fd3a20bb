from pathlib import Path
from typing import Any

from robustam_cli.commands import options, stream_options
from robustam_cli.commands.base import Report, command


@command("robustam vad meeting.wav -o meeting.lab")
@stream_options.stream(listed=False)
@options.output("HTK labels; RTTM if the name ends in .rttm, and a script for -S if in .scp.")
def vad(output: Path, **given: Any) -> Report:
    """Cut a recording into utterances.

    RECORDING is an audio file, or - for 16-bit little-endian samples on standard input.
    """
    from robustam_cli.online.streams import span_figures
    from robustam_cli.workflows.segment import find_speech

    spans = [span_figures(span) for span in find_speech(stream_options.stream_of(given), output)]
    seconds = sum(span["end"] - span["start"] for span in spans)
    return Report(
        f"{output}: {len(spans)} utterances, {seconds:.1f} seconds",
        {"utterances": len(spans), "seconds": seconds, "segments": spans},
    )
