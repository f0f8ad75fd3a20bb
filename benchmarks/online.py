"""The speed and the memory of `online-adapt`, on a recording that is repeated into its standard input.

python benchmarks/online.py --minutes 120 WORK/mismatched/stream.wav -- -H WORK/model --dict D --lm LM
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from typing import BinaryIO

from robustam_cli.corpus.io.audio import Audio, read_audio

CHECKS = 6  # of the memory, at equal steps of the audio


def pour(audio: Audio, seconds: float, pipe: BinaryIO) -> None:
    left = int(seconds * audio.rate)
    with pipe:
        while left > 0:
            pipe.write(audio.samples[:left].astype("<i2").tobytes())
            left -= len(audio.samples)


def peak_megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def measure(recording: Path, minutes: float, options: list[str]) -> None:
    audio, seconds = read_audio(recording), 60 * minutes
    with tempfile.TemporaryDirectory() as folder:
        call = [
            sys.executable,
            "-m",
            "robustam_cli",
            "online-adapt",
            "-",
            "--rate",
            str(audio.rate),
            *options,
        ]
        call += ["--json", "-q", "-o", f"{folder}/out.mlf"]
        process = subprocess.Popen(call, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        threading.Thread(target=pour, args=(audio, seconds, process.stdin), daemon=True).start()
        checks = [seconds * step / CHECKS - 30 for step in range(1, CHECKS + 1)]
        for line in process.stdout:
            if checks and json.loads(line).get("end", 0) >= checks[0]:
                print(f"{checks.pop(0) / 60:5.0f} minutes: peak memory {peak_megabytes(process.pid):.1f} MB")
        _, process.returncode, usage = os.wait4(process.pid, 0)
    if process.returncode:
        sys.exit("online-adapt failed.")
    spent = usage.ru_utime + usage.ru_stime
    print(f"{spent:.1f} CPU-seconds for {seconds:.0f} seconds of audio: {spent / seconds:.4f} of real time")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path)
    parser.add_argument("--minutes", type=float, default=120)
    parser.add_argument("options", nargs="+", help="For online-adapt, after --.")
    measure(**vars(parser.parse_args()))
