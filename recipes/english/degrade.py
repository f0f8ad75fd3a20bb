"""Copy LibriSpeech as a folder of WAVs and texts, with six in ten as if recorded in worse conditions.

python degrade.py SET FOLDER

Each utterance is there once, so that no copy counts as evidence when the model is sized.
"""

import sys
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal

from robustam_cli.features import distortions

RATE = 16_000


def through_a_channel(samples: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A microphone with an uneven response, or a telephone line."""
    if random.random() < 0.25:
        return signal.sosfilt(signal.butter(6, [250, 3600], "bandpass", fs=RATE, output="sos"), samples)
    return signal.oaconvolve(
        samples, signal.firwin2(65, np.linspace(0, 1, 8), 10 ** random.uniform(-0.5, 0.5, 8)), "same"
    )


def in_a_room(samples: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return distortions.in_a_room(samples, RATE, random)


def main(source: Path, folder: Path) -> None:
    random = np.random.default_rng(0)
    for listing in sorted(source.glob("*/*/*.trans.txt")):
        for name, text in (line.split(" ", 1) for line in listing.read_text().splitlines()):
            samples = soundfile.read(listing.with_name(f"{name}.flac"))[0]
            for change, chance in (
                (in_a_room, 0.15),
                (through_a_channel, 0.3),
                (distortions.with_noise, 0.3),
            ):
                samples = change(samples, random) if random.random() < chance else samples
            path = folder / name.partition("-")[0] / f"{name}.wav"
            path.parent.mkdir(parents=True, exist_ok=True)
            soundfile.write(path, samples / max(1, np.abs(samples).max()), RATE)
            path.with_suffix(".txt").write_text(f"{text}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
