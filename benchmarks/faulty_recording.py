"""Align half an hour of joined sentences whose text is wrong, and compare each word with where it lies alone.

    python benchmarks/faulty_recording.py MODEL DATA DICT WORK [SEED]

The pauses hold faint noise or zeros. Of the words, 3% are replaced. Ninety seconds of speech have no text, and
45 words of text have no speech. DATA needs its audio, at 16 kHz.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
import soundfile

from robustam_cli import api
from robustam_cli.workflows.data_files import DataFiles

RATE = 16_000
MINUTES, UNTRANSCRIBED, UNSPOKEN, WRONG = 30, 90, 45, 0.03


def sentences(data: Path, random: np.random.Generator) -> list[tuple[np.ndarray, list[str]]]:
    """Speakers take long turns, in a random order. There are enough for the untranscribed stretch too."""
    files = DataFiles(data=data)
    words = {utterance.name: transcript.names for utterance, transcript in files.transcripts().items()}
    speakers = files.speakers_of(files.audio)
    order = dict(zip(dict.fromkeys(speakers.values()), random.random(len(speakers)), strict=False))
    chosen, samples = [], 0
    for utterance in sorted(files.audio, key=lambda utterance: order[speakers[utterance]]):
        chosen.append((soundfile.read(utterance.path, dtype="int16")[0], words[utterance.name]))
        if (samples := samples + len(chosen[-1][0]) + RATE // 2) > (60 * MINUTES + UNTRANSCRIBED) * RATE:
            break
    return chosen


def main(model: Path, data: Path, dictionary: Path, work: Path, seed: int) -> dict[str, object]:
    random, aligner = np.random.default_rng(seed), api.Aligner(api.Model.load(model), dictionary)
    said = sentences(data, random)
    vocabulary = [word for _, words in said for word in words]
    silent_from, unspoken_after = random.permutation(random.integers([1, 5], [4, 9]) * len(said) // 10)
    audio, text, truth, now = [], [], [], 0.0
    stretch, unspoken = [0.0, 0.0], 0.0
    for number, (samples, words) in enumerate(said):
        if number == silent_from:
            stretch = [now, now]
        if number >= silent_from and now < stretch[0] + UNTRANSCRIBED:
            stretch[1] = now + len(samples) / RATE
        else:
            for word, alone in zip(
                words, aligner.align(samples, " ".join(words), rate=RATE).words, strict=False
            ):
                is_wrong = random.random() < WRONG
                text.append(random.choice(vocabulary) if is_wrong else word)
                truth += [] if is_wrong else [(word, now + alone.start)]
        length = int(random.uniform(0.1, 0.9) * RATE)
        audio += [samples, (random.normal(0, 3, length) * random.integers(2)).astype(np.int16)]
        now += (len(samples) + length) / RATE
        if number == unspoken_after:
            text += list(random.choice(vocabulary, UNSPOKEN))
            unspoken = now
    (work / "corpus").mkdir(parents=True, exist_ok=True)
    soundfile.write(work / "corpus/long.wav", np.concatenate(audio), RATE)
    (work / "corpus/long.txt").write_text(" ".join(text))
    api.run("prepare", work / "corpus", "--dict", dictionary, "-o", work / "data")
    start = time.process_time()
    figures = api.run(
        *("align", "-H", model, "--data", work / "data", "--dict", dictionary, "--format", "ctm"),
        *("-o", work / "long.ctm"),
    )
    seconds, starts = time.process_time() - start, dict[str, list[float]]()
    for line in (work / "long.ctm").read_text().splitlines():
        starts.setdefault(line.split()[4].upper(), []).append(float(line.split()[2]))
    errors = np.array([np.abs(np.array(starts.get(w.upper(), [1e9])) - at).min() for w, at in truth])
    named = figures["mismatches"]
    return {
        "minutes": round(now / 60, 1),
        "processor_seconds": round(seconds, 1),
        "words": len(errors),
        "within_50_ms": round(100 * float((errors <= 0.05).mean()), 1),
        "within_a_second": round(100 * float((errors <= 1).mean()), 1),
        "untranscribed": [round(end, 1) for end in stretch],
        "unspoken_at": round(unspoken, 1),
        "named": [
            [each["kind"], each["start"], each["end"], len(each["text"].split())]
            for each in named
            if each["end"] - each["start"] + len(each["text"].split()) > 5
        ],
        "all_named": len(named),
    }


if __name__ == "__main__":
    print(json.dumps(main(*map(Path, sys.argv[1:5]), int(sys.argv[5]) if sys.argv[5:] else 0)))
