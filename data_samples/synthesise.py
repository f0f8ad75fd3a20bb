"""Synthesise the sample corpus with espeak-ng: python data_samples/synthesise.py FOLDER"""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import soundfile
from scipy.signal import lfilter, resample_poly

RATE = 16000
UTTERANCES_PER_VOICE = 21
VOICES = {  # espeak-ng's variants of en-us
    "train": ("f1", "f2", "f4", "f5", "m1", "m2", "m4", "m5", "m7"),
    "test": ("f3", "m3", "m6"),
}
DIGITS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine")
PHRASES = (  # each # is a digit
    "# # #",
    "# # # #",
    "# point # #",
    "call number # #",
    "call home",
    "show page #",
    "open channel #",
    "close the page",
    "play the next song",
    "start the music",
    "stop and go back",
    "turn the light on",
    "turn off the music",
    "go left and jump",
    "turn right",
    "jump up #",
    "go down #",
    "yes please",
    "no cancel",
)


def draw_sentence(random: np.random.Generator) -> list[str]:
    """Two phrases, each a string of words."""
    phrases = random.choice(PHRASES, size=2, replace=False)
    return [" ".join(random.choice(DIGITS) if w == "#" else w for w in text.split()) for text in phrases]


def speak(phrases: list[str], voice: str, random: np.random.Generator) -> np.ndarray:
    text = random.choice([" ", ", "]).join(phrases)  # a comma makes a pause
    speed, pitch = random.integers(140, 200), random.integers(35, 66)
    call = ["espeak-ng", "-v", f"en-us+{voice}", "-s", str(speed), "-p", str(pitch), "-z", "--stdout", text]
    samples, rate = soundfile.read(io.BytesIO(subprocess.run(call, check=True, capture_output=True).stdout))
    return resample_poly(samples, RATE, rate)


def record(speech: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Add silence at both ends and coloured noise throughout, and vary the level."""
    samples = np.pad(speech, random.integers(RATE // 5, RATE * 2 // 5, size=2))
    noise = lfilter([1], [1, -random.uniform(0.3, 0.9)], random.standard_normal(len(samples)))
    samples += noise * speech.std() / noise.std() * 10 ** (-random.uniform(10, 25) / 20)
    return samples * random.uniform(0.3, 0.8) / np.abs(samples).max()


def main(folder: Path) -> None:
    random = np.random.default_rng(1)
    for part, voices in VOICES.items():
        for voice in voices:
            place = folder / part / f"voice_{voice}"
            place.mkdir(parents=True, exist_ok=True)
            for number in range(1, UTTERANCES_PER_VOICE + 1):
                phrases = draw_sentence(random)
                samples = record(speak(phrases, voice, random), random)
                soundfile.write(place / f"{voice}_{number:02}.ogg", samples, RATE, compression_level=0.9)
                (place / f"{voice}_{number:02}.txt").write_text(" ".join(phrases).upper() + "\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
