"""A model of the synthetic samples, and recordings that are pieced together from their test voices."""

import csv
from pathlib import Path

import numpy as np
import soundfile

from support.files import put

SAMPLES = Path(__file__).parents[2] / "data_samples"
RATE = 16_000


class Voices:
    def __init__(self, robustam, folder):
        self._robustam, self.model, self.words = robustam, folder / "model", ["--dict", SAMPLES / "dict"]
        self.data = folder / "data"
        robustam("prepare", SAMPLES / "train", "-o", self.data)
        robustam("train", "--data", self.data, *self.words, "--max-gaussians", 2, "-j", 1, "-o", self.model)
        clips = sorted(SAMPLES.glob("test/*/*.ogg"))
        self.clips = [soundfile.read(clip, dtype="int16")[0] for clip in clips]
        self.texts = [clip.with_suffix(".txt").read_text().split() for clip in clips]

    def corpus(self, folder, recordings):
        """The data directory of these, which are samples and words by name."""
        for name, (samples, words) in recordings.items():
            soundfile.write(
                put(folder / f"in/s/{name}.txt", " ".join(words)).with_suffix(".wav"), samples, RATE
            )
        self._robustam("prepare", folder / "in", "-o", folder / "data")
        return folder / "data"

    def align(self, data, output, *options, model=None):
        return self._robustam(
            "align", "-H", model or self.model, "--data", data, *self.words, "-o", output, *options
        )

    def rows(self, folder, recordings, model=None):
        """Each recording's rows by tier, and the figures."""
        figures = self.align(
            self.corpus(folder, recordings), folder / "a.csv", "--format", "csv", model=model
        )
        found = {name: {} for name in recordings}
        for row in csv.DictReader((folder / "a.csv").read_text().splitlines()):
            numbers = {key: float(row[key]) for key in ("start", "end", "duration", "confidence")}
            found[row["file"]].setdefault(row["tier"], []).append(row | numbers)
        return found, figures


def starts(rows):
    return np.array([row["start"] for row in rows])
