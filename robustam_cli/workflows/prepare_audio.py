"""The audio of a corpus that is not simply a file an utterance: commands to run, and segments to find."""

import functools
import subprocess
from collections.abc import Sequence
from pathlib import Path

from robustam_cli.base.errors import InputError, UnusableUtterance
from robustam_cli.base.output import write_bytes
from robustam_cli.base.parallel import ordered_map
from robustam_cli.corpus.io.audio import has_audio_signature, probe_audio, starts_like_mp3
from robustam_cli.corpus.io.segments import Segment
from robustam_cli.corpus.layouts.recording import Recording, absolute
from robustam_cli.model.speaker_folder import file_name

OVERSHOOT = 0.5  # seconds by which a segment may outlast its recording, as in Kaldi


def run_commands(recordings: Sequence[Recording], folder: Path) -> list[Recording]:
    """Run each command once, and keep the audio that it prints in `folder`."""
    commands = {r.path: r for r in reversed(recordings) if r.is_command}

    def run(recording: Recording) -> str:
        done = subprocess.run(recording.path, shell=True, stdin=subprocess.DEVNULL, capture_output=True)
        if done.returncode or not (has_audio_signature(done.stdout) or starts_like_mp3(done.stdout)):
            fault = f"failed with status {done.returncode}" if done.returncode else "printed no audio"
            said = done.stderr.decode(errors="replace").strip()[-500:]
            raise InputError(
                f"the command `{recording.path}` {fault}. Make it print a WAV file.\n{said}".strip(),
                recording.place,
            )
        name = recording.segment.recording if recording.segment else recording.name
        target = absolute(folder) / f"{file_name(name)}.wav"
        write_bytes(target, done.stdout)
        return str(target)

    made = dict(zip(commands, ordered_map(run, list(commands.values()), title="Commands"), strict=True))
    return [r._replace(path=made[r.path], is_command=False) if r.is_command else r for r in recordings]


class Cutter:
    """Turns times into samples, reading the header of each recording once."""

    def __init__(self) -> None:
        self._extent = functools.cache(lambda path: probe_audio(path)[1:])

    def __call__(self, path: str, segment: Segment) -> tuple[tuple[int, int], Segment]:
        """The span of samples, and the segment with just those times."""
        try:
            length, rate = self._extent(path)
        except InputError as error:
            raise UnusableUtterance(str(error)) from None
        duration = length / rate
        if segment.start >= duration or duration + OVERSHOOT < segment.end < float("inf"):
            raise UnusableUtterance(
                f"it runs from {segment.start:g} s to {segment.end:g} s, but {path} lasts {duration:g} s"
            )
        first, end = round(segment.start * rate), round(min(segment.end, duration) * rate)
        if end <= first:
            raise UnusableUtterance("it has no length")
        return (first, end - 1), segment._replace(start=first / rate, end=end / rate)
