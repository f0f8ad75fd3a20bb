"""The cost of encoding, on one core; and beside it, an encoder's own transcription.

    python benchmarks/encoders.py NAME AUDIO.scp
    python benchmarks/encoders.py NAME AUDIO.scp --transcribe OUT.mlf

The audio is at 16 kHz. The second form needs torch and transformers, and not robustam.
"""

import argparse
import os
import re
import time
from pathlib import Path

import soundfile


def encoding(name):
    os.environ["ROBUSTAM_CACHE_GB"] = "0"
    from robustam_cli.corpus.io.audio import Audio
    from robustam_cli.features.encoders.settings import with_encoder
    from robustam_cli.features.pipeline import FeaturePipeline
    from robustam_cli.features.settings import DEFAULT_CONFIG

    pipeline = FeaturePipeline(with_encoder(DEFAULT_CONFIG, name))
    return lambda samples: pipeline.analyse(Audio(samples, 16000), name)


def transcribing(name):
    """Greedy, in English, with no language model of ours."""
    import torch
    import transformers

    torch.set_num_threads(1)
    recogniser = transformers.pipeline("automatic-speech-recognition", name)
    options = {"language": "en", "num_beams": 1, "max_new_tokens": 40} if "whisper" in name else {}
    return lambda samples: recogniser(samples.astype("float32") / 32768, generate_kwargs=options)["text"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name")
    parser.add_argument("script", type=Path)
    parser.add_argument("--transcribe", type=Path)
    given = parser.parse_args()
    audio = {Path(p).stem: soundfile.read(p, dtype="int16")[0] for p in given.script.read_text().splitlines()}
    work = (transcribing if given.transcribe else encoding)(given.name)
    if not given.transcribe:
        work(next(iter(audio.values())))  # which loads the weights
    start = time.process_time()
    results = {name: work(samples) for name, samples in audio.items()}
    print(
        f"{given.name}: {(time.process_time() - start) * 16000 / sum(map(len, audio.values())):.3f} of real time"
    )
    if given.transcribe:
        lines = ["#!MLF!#"]
        for name, text in results.items():
            lines += [
                f'"*/{name}.rec"',
                *(f'"{word}"' for word in re.findall(r"\w[\w']*", text.upper())),
                ".",
            ]
        given.transcribe.write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
