"""Align an hour in three long recordings with no model, and compare it with training on their sentences.

    python benchmarks/running_text.py FOLDER WORK [OPTIONS OF textgrids...]

FOLDER has sentences as 16 kHz audio with a text beside each. The first hour of them is joined in order.
"""

import json
import shutil
import sys
import time
from pathlib import Path

import numpy as np
import soundfile

from robustam_cli import api
from robustam_cli.corpus.io.intervals import read_rows
from robustam_cli.workflows.prepare import read_corpus

RATE, MINUTES = 16_000, 20  # in each recording


def main(folder: Path, work: Path, options: list[str]) -> dict[str, float]:
    sentences, offsets = iter(read_corpus(folder)), {}
    for name in ("long", "cut"):
        (work / name).mkdir(parents=True, exist_ok=True)
    for number in range(3):
        parts, words = [], []
        while (now := sum(map(len, parts)) / RATE) < 60 * MINUTES:
            sentence = next(sentences)
            offsets[sentence.name] = f"long{number}", now
            parts.append(soundfile.read(sentence.path, dtype="int16")[0])
            words += sentence.words
            copy = Path(shutil.copy2(sentence.path, work / "cut"))
            copy.with_suffix(".txt").write_text(" ".join(sentence.words))
        soundfile.write(work / f"long/long{number}.wav", np.concatenate(parts), RATE)
        (work / f"long/long{number}.txt").write_text(" ".join(words))
    api.run("textgrids", work / "cut", *options, "-o", work / "cut.out")
    start = time.process_time()
    api.run("textgrids", work / "long", *options, "-o", work / "long.out")
    seconds, starts = time.process_time() - start, {}
    for row in (row for row in read_rows(work / "long.out/alignments.csv") if row.tier == "word"):
        starts.setdefault((row.file, row.word), []).append(row.start)
    errors = np.array(
        [
            np.abs(
                np.array(starts.get((offsets[row.file][0], row.word), [1e9]))
                - offsets[row.file][1]
                - row.start
            ).min()
            for row in read_rows(work / "cut.out/alignments.csv")
            if row.tier == "word"
        ]
    )
    shares = {f"within_{ms}_ms": round(100 * float((errors <= ms / 1000).mean()), 1) for ms in (50, 1000)}
    return {"words": len(errors), **shares, "processor_seconds": round(seconds, 1)}


if __name__ == "__main__":
    print(json.dumps(main(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])))
