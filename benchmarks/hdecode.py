"""Word error rate against time on one core, beside HDecode, with the same cross-word model and trigram.

    HTK_BIN=FOLDER python benchmarks/hdecode.py WORK [--every N] [--plot FILE]

WORK is that of recipes/speechocean762/contexts.sh, whose dictionary must give <s> and </s> as silence.
"""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from bench import Bench, figures, peer_folder
from plotting import new_axes, save

SCALE, PENALTY = 15.0, -20.0
FRAMES_A_SECOND = 100
THEIR_PRUNING = (
    "-t 100.0 100.0",
    "-t 125.0 125.0",
    "-t 160.0 160.0 -v 100.0 100.0",
    "-t 200.0 200.0 -v 100.0 100.0 -u 1000",
)
OUR_PRUNING = tuple(f"--max-active {cap}" for cap in (100, 200, 400, 800, 1500, 4000))


class Point(NamedTuple):
    pruning: str
    seconds: float
    wer: float


def measure(work: Path, every: int) -> tuple[dict[str, list[Point]], float]:
    """Each decoder's points, and the seconds of speech."""
    bench, inputs, test = Bench(work, work / "hdecode"), work / "contexts", work / "data/test"
    model, lm, dictionary = inputs / "cross-word", inputs / "trigram.arpa", inputs / "dict"
    lines = (test / "feats.scp").read_text().splitlines(keepends=True)
    (bench.work / "test.scp").write_text("".join(lines[every - 1 :: every]))
    (bench.work / "marks.conf").write_text("STARTWORD = <s>\nENDWORD = </s>\n")
    common = "-S", "test.scp", "-C", model / "config"
    curves: dict[str, list[Point]] = {"HDecode": [], "robustam": []}

    def note(decoder: str, pruning: str, seconds: float) -> None:
        wer = bench.word_error_rate(test / "words.mlf", "test.rec")
        curves[decoder].append(Point(pruning, seconds, wer))

    for pruning in THEIR_PRUNING:
        files = (
            "-C",
            "marks.conf",
            "-H",
            model / "macros",
            "-H",
            model / "hmmdefs",
            "-w",
            lm,
            "-i",
            "test.rec",
        )
        flags = *pruning.split(), "-s", SCALE, "-p", PENALTY
        result = bench.tool("HDecode", *common, *files, *flags, dictionary, model / "hmmlist")
        note("HDecode", pruning, result.seconds)
    for pruning in OUR_PRUNING:
        files = "-H", model, "--dict", dictionary, "--lm", lm, "-o", "test.rec"
        flags = *pruning.split(), "--lm-scale", SCALE, "--word-penalty", PENALTY
        result = bench.command(1, "decode", *common, *files, *flags)
        note("robustam", pruning, result.seconds)
    return curves, figures(result)["frames"] / FRAMES_A_SECOND


def plot(curves: Mapping[str, list[Point]], speech: float, path: Path) -> None:
    axes = new_axes("share of real time, on one core", "word error rate (%)")
    for decoder, points in curves.items():
        axes.plot([p.seconds / speech for p in points], [p.wer for p in points], marker="o", label=decoder)
    save(axes, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("work", type=Path)
    parser.add_argument("--every", type=int, default=10, help="Decode one test utterance in so many.")
    parser.add_argument("--plot", type=Path)
    options = parser.parse_args()
    peer_folder("HTK_BIN", "HDecode")
    curves, speech = measure(options.work.resolve(), options.every)
    print(f"{speech:.0f} s of speech\n\n| decoder | pruning | time | WER % |\n" + "| --- " * 4 + "|")
    for decoder, points in curves.items():
        for pruning, seconds, wer in points:
            print(f"| {decoder} | `{pruning}` | {seconds:.1f} s | {wer:.1f} |")
    if options.plot:
        plot(curves, speech, options.plot)


if __name__ == "__main__":
    main()
