"""The audio of a corpus that is not simply a file an utterance: commands to run, and segments to find."""

import subprocess
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from robustam_cli.base.errors import InputError, UnusableUtterance
from robustam_cli.base.names import as_file_name
from robustam_cli.base.output import write_bytes
from robustam_cli.base.parallel import ordered_map
from robustam_cli.corpus.io.audio import has_audio_signature, open_audio, probe_audio, starts_like_stream
from robustam_cli.corpus.io.segments import Segment
from robustam_cli.corpus.layouts.recording import Recording, absolute

OVERSHOOT = 0.5  # seconds by which a segment may outlast its recording, as in Kaldi


def run_commands(recordings: Sequence[Recording], folder: Path, cutter: "Cutter") -> list[Recording]:
    """Run each command once, and keep the audio that it prints in `folder`. The `cutter` learns its length."""
    commands = {r.path: r for r in reversed(recordings) if r.is_command and not r.fault}

    def run(recording: Recording) -> dict[str, Any]:
        done = subprocess.run(recording.path, shell=True, stdin=subprocess.DEVNULL, capture_output=True)
        if done.returncode or not (has_audio_signature(done.stdout) or starts_like_stream(done.stdout)):
            fault = f"failed with status {done.returncode}" if done.returncode else "printed no audio"
            said = done.stderr.decode(errors="replace").strip()[-500:]
            cure = f"Make it print a WAV file.\n{said}".strip()
            return {"fault": f"{recording.place}: the command `{recording.path}` {fault}. {cure}"}
        try:
            extent = open_audio(done.stdout, f"what `{recording.path[:200]}` prints")[1:]
        except InputError as error:
            return {"fault": f"{recording.place}: {error}"}
        target = str(absolute(folder) / f"{as_file_name(recording.whole_name)}.wav")
        write_bytes(target, done.stdout)
        cutter.extents[target] = extent
        return {"path": target, "is_command": False}

    made = dict(zip(commands, ordered_map(run, list(commands.values()), title="Commands"), strict=True))
    return [r._replace(**made.get(r.path, {})) if r.is_command else r for r in recordings]


class Cutter:
    """Turns times into samples, finding the length of each recording once."""

    def __init__(self) -> None:
        self.extents: dict[str, tuple[int, float] | str] = {}  # its length and rate, or why it has none

    def __call__(self, path: str, segment: Segment) -> tuple[tuple[int, int], Segment]:
        """The span of samples, and the segment with just those times."""
        if path not in self.extents:
            try:
                self.extents[path] = probe_audio(path)[1:]
            except InputError as error:
                self.extents[path] = str(error)
        if isinstance(extent := self.extents[path], str):
            raise UnusableUtterance(extent)
        length, rate = extent
        duration = length / rate
        if segment.start >= duration or duration + OVERSHOOT < segment.end < float("inf"):
            raise UnusableUtterance(
                f"it runs from {segment.start:g} s to {segment.end:g} s, but {path} lasts {duration:g} s"
            )
        first, end = round(segment.start * rate), round(min(segment.end, duration) * rate)
        if end <= first:
            raise UnusableUtterance("it has no length")
        return (first, end - 1), segment._replace(start=first / rate, end=end / rate)
