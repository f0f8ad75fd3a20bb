"""Align one long recording, joined from the utterances of a data directory, and compare it with theirs alone.

python benchmarks/long_alignment.py DATA WORK -- -H MODEL --dict DICT
"""

import argparse
import sys
from itertools import cycle
from pathlib import Path

import numpy as np
import soundfile
from timing import run

from robustam_cli.corpus.directory import DataDirectory
from robustam_cli.corpus.io.audio import read_audio
from robustam_cli.features.rates import resampled

ROBUSTAM = Path(sys.executable).parent / "robustam"


def join(options: argparse.Namespace) -> None:
    """Write whole/long.wav with its text, and a table of its parts."""
    data, rng = DataDirectory(options.data), np.random.default_rng(0)
    labels, words, rows = data.labels(), [], ["path\tstart\tend\ttext"]
    (options.work / "whole").mkdir(parents=True, exist_ok=True)
    with soundfile.SoundFile(options.work / "whole/long.wav", "w", options.rate, options.channels) as file:
        for utterance in cycle(data.audio()):
            if (start := file.frames / options.rate) >= 60 * options.minutes:
                break
            samples, rate = read_audio(utterance.path, utterance.span)
            if rate != options.rate:
                samples = np.concatenate([*resampled([samples], rate, options.rate)]).clip(-32768, 32767)
            file.write(np.tile(samples.astype(np.int16)[:, None], options.channels))
            said = labels.find(utterance).names
            rows.append(f"whole/long.wav\t{start:.6f}\t{file.frames / options.rate:.6f}\t{' '.join(said)}")
            words += [word + "~" * (rng.random() < options.unknown / 100) for word in said]
    (options.work / "whole/long.txt").write_text(" ".join(words))
    (options.work / "parts.tsv").write_text("\n".join(rows))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("align", nargs="+", help="the options of `robustam align`")
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--rate", type=int, default=16000)
    parser.add_argument("--channels", type=int, default=1)
    parser.add_argument(
        "--unknown", type=float, default=0, help="per cent of the words, which become garbage"
    )
    options = parser.parse_args()
    join(options)
    starts = []
    for name in ("parts.tsv", "whole"):
        data, ctm = options.work / f"{name}.data", options.work / f"{name}.ctm"
        run([ROBUSTAM, "prepare", options.work / name, "-o", data])
        call = ["align", "--data", data, "--unknown", "garbage", "--format", "ctm", "-j", 1, "-o", ctm]
        result = run([ROBUSTAM, *call, *options.align])
        starts.append(np.loadtxt(ctm, usecols=2, comments=None))
        print(
            f"{name}: {len(starts[-1])} words, {result.seconds:.1f} s, {result.megabytes:.0f} MB at the peak"
        )
    gaps = np.abs(starts[0] - starts[1])
    print(
        f"Words that start within 50 ms of each other: {np.mean(gaps < 0.05):.1%}; within 1 s: {np.mean(gaps < 1):.1%}"
    )


if __name__ == "__main__":
    main()
