"""How long the API takes to align 3 s of speech once it has loaded.

python benchmarks/api_latency.py MODEL DICT AUDIO TEXT
"""

import sys
import time

import soundfile

from robustam_cli.api import Aligner, Model

SECONDS = 3

if __name__ == "__main__":
    model, dictionary, audio, text = sys.argv[1:]
    samples, rate = soundfile.read(audio)
    start = time.perf_counter()
    aligner = Aligner(Model.load(model), dictionary)
    print(f"loading: {time.perf_counter() - start:.2f} s")
    for call in range(1, 4):
        start = time.perf_counter()
        aligner.align(samples[: SECONDS * rate], text, rate=rate)
        print(f"call {call}: {1000 * (time.perf_counter() - start):.1f} ms")
